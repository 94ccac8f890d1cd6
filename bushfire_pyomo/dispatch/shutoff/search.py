"""The search for a shutoff. It starts from two rules of thumb, and stops once its gap is closed.

A MILP without the flow law gives a bound that is often the optimum, and lines that are nearly right.
The whole MILP comes last. Every choice is valued by the DC OPF.
"""

import logging
import math
import time
from contextlib import suppress
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.dispatch.policy import SharedModel
from bushfire_pyomo.dispatch.row_generation import Solve
from bushfire_pyomo.dispatch.shutoff.results import Switching
from bushfire_pyomo.dispatch.shutoff.switches import Switches
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.network.flow_kernels import join
from bushfire_pyomo.solvers.solution import LimitReached, MipLimits, NoOptimum

LOG = logging.getLogger("bushfire_pyomo")
SECONDS_BETWEEN_REPORTS = 10.0
# With no more switches than this, the optimum is proved whatever the gap.
FEW_SWITCHES, LEAST_GAP = 20, 1e-9
# What a bridge carries is lost with it, while any other line's flow goes round.
BRIDGE_FACTOR, STEPS = 20.0, 15
SHARE_OF_TIME_TO_RELAX, SHARE_OF_GAP_TO_RELAX = 0.5, 0.5


class ShutoffSearch:
    """Searches on one fitted model, each for its own budget."""

    def __init__(self, shared: SharedModel, switches: Switches, solve: Solve, charges: Any) -> None:
        self._shared, self._switches, self._solve, self._charges = shared, switches, solve, charges
        blocks = shared.m.period.values() if shared.options.window else [shared.m]
        self._shed = [shed for block in blocks for shed in block.shed.values()]
        self._flows = [flow for block in blocks for flow in block.flow.values()]
        self._values: dict[bytes, Switching | None] = {}
        self._reported = time.monotonic()

    def riskiest_first(self, budget: float) -> Switching | None:
        """The usual rule: open lines in order of risk, until the budget is met."""
        switches = self._switches
        risks, opened = switches.risks * switches.free, switches.fixed_at(0)
        for k, order in enumerate(np.argsort(-risks * ~switches.fixed_at(1), axis=1, kind="stable")):
            taken = (risks * ~opened)[k, order]
            left = taken.sum() - np.cumsum(taken) + taken
            opened[k, order[(left > switches.totals[k] * (budget + 1e-9)) & (taken > 0)]] = True
        return self.value(opened)

    def least_used_first(self, budget: float, end: float) -> Switching | None:
        """Opens a few lines at a time: those with least flow for their risk, and bridges last."""
        switches, network = self._switches, self._shared.network
        found, risks = self.value(switches.fixed_at(0)), switches.risks * switches.free
        kept = switches.fixed_at(1)
        while found and not switches.within(found.opened, budget) and time.monotonic() < end:
            opened = found.opened.copy()
            for spell in np.unique(switches.spell):
                periods = np.flatnonzero(switches.spell == spell)
                k, flow = periods[0], np.abs(found.flow_mw[periods]).max(axis=0)
                left = risks[k] * ~opened[k]
                use = np.divide(flow, left, out=np.full(len(left), np.inf), where=left > 0)
                use[kept[k]] = np.inf
                order = np.argsort(-use, kind="stable")
                order = order[~(opened[k] | switches.out)[order]]
                bridging = join(len(network.buses), network.ends[order], np.zeros(len(order), bool))[1]
                order = order[np.argsort(use[order] * np.where(bridging, BRIDGE_FACTOR, 1), kind="stable")]
                excess = left.sum() - switches.totals[k] * budget
                step = min(excess, switches.totals[k] * (1 - budget) / STEPS)
                due = (np.cumsum(left[order]) - left[order] < step) & np.isfinite(use[order])
                opened[np.ix_(periods, order[due])] = True
            found = None if (opened == found.opened).all() else self.value(opened)
        return found

    def best(
        self, budget: float | None, starts: list[Switching | None], gap: float, seconds: float
    ) -> tuple[Switching | None, float]:
        """The best that is found, and the share by which it may be above the optimum."""
        switches, end = self._switches, time.monotonic() + seconds
        if budget is not None:
            starts = [*starts, self.least_used_first(budget, end)]
        found = [each for each in starts if each and switches.within(each.opened, budget)]
        self._gap, bound = LEAST_GAP if switches.free[0].sum() <= FEW_SWITCHES else gap, -math.inf
        for obeyed, share in ((False, SHARE_OF_TIME_TO_RELAX), (True, 1.0)):
            best = min(found, key=lambda each: each.objective, default=None)
            if not switches.members or (best and _gap(best, bound) <= self._gap):
                break
            with suppress(LimitReached):
                opened, least = self._integer_solve(budget, obeyed, best, share * (end - time.monotonic()))
                bound = max(bound, least)
                found += filter(None, [self.value(opened)] * switches.within(opened, budget))
        best = min(found, key=lambda each: each.objective, default=None)
        if best is None or not switches.members:
            return best, 0.0
        best = self._reclosed(best, budget, end)
        return best, max(_gap(best, bound), 0.0)

    def value(self, opened: Bools) -> Switching | None:
        """None where the model has no solution so, as under a constraint of the user's."""
        switches, opened = self._switches, opened & self._switches.free | self._switches.forced
        if (key := opened.tobytes()) not in self._values:
            switches.set_budget(None)
            switches.hold(opened)
            self._values[key] = None
            with suppress(NoOptimum):
                _, solution = self._solve([], None, True)
                objective = self._shared.edits.weights().sense * solution.objective
                live = self._shared.m.energised
                shed = solution.values(self._shed) @ [live[each.index()].value for each in self._shed]
                cost = objective - solution.evaluate(self._charges)
                flows, periods = solution.values(self._flows).reshape(opened.shape), len(opened)
                self._values[key] = Switching(opened, objective, cost / periods, float(shed) / periods, flows)
        return self._values[key]

    def _integer_solve(
        self, budget: float | None, obeyed: bool, best: Switching | None, seconds: float
    ) -> tuple[Bools, float]:
        """The lines that it opens, and its bound."""
        switches, size = self._switches, max(abs(best.objective), 1.0) if best else 1.0
        if seconds <= 0:
            raise LimitReached("The time is up.")
        start = list(zip(switches.members, 1.0 * ~best.opened[switches.free], strict=True)) if best else []
        switches.set_budget(budget)
        switches.hold(switches.forced)
        switches.release()
        switches.make_whole(True)
        switches.obey_flow_law(obeyed)
        try:
            limits = MipLimits(
                0.0,
                seconds,
                size,
                start,
                self._report,
                self._gap * (1 if obeyed else SHARE_OF_GAP_TO_RELAX),
            )
            _, solution = self._solve([], limits, True)
        except NoOptimum as failure:
            if failure.infeasible:
                raise SolveError(
                    "No choice of lines meets the risk budget. Raise it, or loosen your constraints on "
                    "`shutoff.energised`."
                ) from None
            raise
        finally:
            switches.make_whole(False)
            switches.obey_flow_law(True)
        opened = np.zeros(switches.free.shape, bool)
        opened[switches.free] = solution.values(switches.members) < 0.5
        return opened, self._shared.edits.weights().sense * solution.objective - solution.gap

    def _reclosed(self, best: Switching, budget: float | None, end: float) -> Switching:
        """Within a gap, the charge for an opening is too small to count. So each is tried without."""
        switches = self._switches
        firsts = np.unique(switches.spell, return_index=True)[1]
        places = np.argwhere((best.opened & switches.free & ~switches.fixed_at(0))[firsts])
        for spell, branch in sorted(places.tolist(), key=lambda at: switches.risks[firsts[at[0]], at[1]]):
            opened = best.opened.copy()
            opened[switches.spell == spell, branch] = False
            if time.monotonic() < end and switches.within(opened, budget):
                tried = self.value(opened)
                best = tried if tried and tried.objective <= best.objective else best
        return best

    def _report(self, gap: float) -> None:
        if (now := time.monotonic()) >= self._reported + SECONDS_BETWEEN_REPORTS:
            self._reported = now
            LOG.info("Searching for the lines to switch off.")


def _gap(best: Switching, bound: float) -> float:
    return (best.objective - bound) / max(abs(best.objective), 1.0)
