"""Puts switches on the lines of the model while a shutoff is chosen, and holds them once it is."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.ahead.outage_cuts import linear
from bushfire_pyomo.dispatch.policy import SharedModel
from bushfire_pyomo.model.shutoff import add_switch, big_m
from bushfire_pyomo.solvers.changes import ParamVector

_PASSING = ("flow_limit", "gap_limit", "budget", "opening", "opened")


class Switches:
    """The switches of one search, by period and by branch. Periods with the same risks switch together."""

    def __init__(self, shared: SharedModel, risks: Floats, out: Bools) -> None:
        self._shared, m = shared, shared.m
        self._blocks = list(m.period.values()) if shared.options.window else [m]
        self._variables = np.array([list(b.shutoff.energised.values()) for b in self._blocks], object)
        self.out, self.risks, self.totals = out, np.nan_to_num(risks), np.nansum(risks, axis=1)
        self.free = ~np.isnan(risks) & ~out
        # A risky line that is out now is not energised if it comes back.
        self.forced = (self.risks > 0) & out
        self.members = self._variables[self.free].tolist()
        same = [np.array_equal(before, now, equal_nan=True) for before, now in pairwise(risks)]
        self.spell = np.cumsum([0, *(not each for each in same)])

    @contextmanager
    def fitted(self, price: float, opening_cost: float) -> Iterator[Any]:
        """Gives what the switches add to the objective."""
        with ExitStack() as scope:
            terms = []
            for k, block in enumerate(self._blocks):
                for name in _PASSING:
                    scope.callback(block.shutoff.component(name).clear)
                self._fit(k, scope)
                terms += [(price * self.risks[k, b], self._variables[k, b]) for b in self._free(k) if price]
                terms += [(opening_cost, opened) for opened in self._openings(k)]
            scope.callback(self.make_whole, False)
            yield linear(terms)

    def set_budget(self, share: float | None) -> None:
        """Σ risk · energised ≤ share · Σ risk, in each period."""
        for k, block in enumerate(self._blocks):
            block.shutoff.budget.clear()
            terms = [
                (100 * self.risks[k, b] / (self.totals[k] or 1), self._variables[k, b]) for b in self._free(k)
            ]
            if share is not None and any(weight for weight, _ in terms):
                block.shutoff.budget[0] = linear(terms) <= 100 * share

    def within(self, opened: Bools, share: float | None) -> bool:
        left = (self.risks * self.free * ~opened).sum(axis=1)
        return share is None or bool((left <= self.totals * (share + 1e-9)).all())

    def hold(self, opened: Bools) -> None:
        for variable, energised in zip(self._variables.flat, (~opened & ~self.out).flat, strict=True):
            variable.bounds = (float(energised),) * 2

    def release(self) -> None:
        for variable in self.members:
            variable.bounds = (0, 1)

    def make_whole(self, whole: bool) -> None:
        for variable in self.members:
            variable.domain = pyo.Binary if whole else pyo.Reals

    def obey_flow_law(self, obeyed: bool) -> None:
        """Without it, each line that has a switch carries whatever its rating allows."""
        for block in self._blocks:
            (block.shutoff.gap_limit.activate if obeyed else block.shutoff.gap_limit.deactivate)()

    def fixed_at(self, value: int) -> Bools:
        """Those that the user has fixed so."""
        return np.vectorize(lambda v: v.fixed and v.value == value, otypes=[bool])(self._variables)

    def _free(self, k: int) -> list[int]:
        return np.flatnonzero(self.free[k]).tolist()

    def _fit(self, k: int, scope: ExitStack) -> None:
        block, network, options = self._blocks[k], self._shared.network, self._shared.options
        bounds = np.array([flow.bounds for flow in block.flow.values()], float).reshape(-1, 2)
        drawn = ParamVector(block.demand).get().sum() - ParamVector(block.minimum).get().clip(max=0).sum()
        drawn += sum(unit.power_mw for unit in options.storage)
        limits = np.nan_to_num(np.abs(bounds), nan=np.inf, posinf=np.inf).max(axis=1)
        flows, gaps = big_m(network, limits, drawn, ~self.out, self.free[k])
        if options.formulation == "ptdf":
            gaps = gaps / np.abs(network.degrees_per_mw)
        for branch in self._free(k):
            id_, most_gap = network.branches[branch].id, 0.0
            if id_ in block.gap:
                gap, most_gap = block.gap[id_], float(gaps[branch])
                scope.callback(setattr, gap, "bounds", (gap.lower, gap.upper))
                gap.bounds = (-most_gap, most_gap)
            elif id_ in block.link_minimum and block.link_minimum[id_].active:
                block.link_minimum[id_].deactivate()
                scope.callback(block.link_minimum[id_].activate)
            add_switch(block, network, branch, float(flows[branch]), most_gap)

    def _openings(self, k: int) -> Iterator[Any]:
        """opened ≥ energised before − energised. Within a spell of the same risks, nothing changes."""
        shutoff = self._blocks[k].shutoff
        for branch in self._free(k):
            now = self._variables[k, branch]
            before = self._variables[k - 1, branch] if k else 1
            if k and self.spell[k] == self.spell[k - 1]:
                shutoff.opening[now.index()] = now == before
            else:
                shutoff.opening[now.index()] = shutoff.opened[now.index()] >= before - now
                yield shutoff.opened[now.index()]
