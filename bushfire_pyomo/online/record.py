"""All that is known of one period's plan, as plain data for the writers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.contingencies.results import OVERLOADED, ContingencyResult, Securing
from bushfire_pyomo.dispatch.schedule import (
    Assessment,
    BindingConstraint,
    Conditions,
    Driver,
    Limit,
    Schedule,
)
from bushfire_pyomo.dispatch.shutoff.results import Shutoff
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.network.elements import LINK_VALUES, Link
from bushfire_pyomo.online.plan_warnings import plan_warnings
from bushfire_pyomo.risk.contingencies import Contingency
from bushfire_pyomo.risk.distribution import OutageDistribution

if TYPE_CHECKING:
    from bushfire_pyomo.dispatch.contingencies.analysis import ContingencyAnalysis

Columns = dict[str, Any]
CONTINGENCY_COLUMNS = (
    *("name", "lines", "buses", "chance", "credible", "worst_line", "worst_loading", "overloaded_lines"),
    *("islands", "pickup_mw", "shed_mw", "disconnected_mw"),
)


class SecurityCosts(NamedTuple):
    """What securing the credible contingencies costs: all of them together, and some of them alone."""

    together: Securing
    alone: dict[Contingency, Securing]
    notes: tuple[str, ...] = ()


class Benefit(NamedTuple):
    """The fire-blind schedule's expected cost, and the contingencies that account for the plan's saving."""

    blind: Assessment
    drivers: list[Driver]
    security: SecurityCosts


@dataclass(frozen=True, eq=False)
class PlanRecord:
    """A schedule, with the inputs that it was made from and its assessment."""

    period: int
    time: datetime | None
    case: Case
    schedule: Schedule
    distribution: OutageDistribution
    conditions: Conditions
    assessment: Assessment
    assess_unseen: Callable[[], Assessment] | None  # for a `recourse` plan
    analysis: "ContingencyAnalysis"
    demand_mw: Floats
    spill_mw: Floats  # by bus
    fire: Fire | None
    notes: tuple[str, ...]
    shutoff: Shutoff | None = None

    def headline(self) -> dict[str, Any]:
        return {
            "period": self.period,
            "time": self.time,
            "objective": self.schedule.objective,
            "generation_cost": self.schedule.generation_cost,
            "expected_shed_mw": self.assessment.shed_mw,
            "sampling_error": self.assessment.sampling_error,
            "bound_gap": self.schedule.bound_gap,
        }

    @cached_property
    def unseen(self) -> dict[str, float | None]:
        """On draws that the plan has not seen. That takes a pass over them, so it waits to be asked."""
        if self.assess_unseen is None:
            return {"unseen_cost": None, "unseen_error": None}
        found = self.assess_unseen()
        return {"unseen_cost": found.objective, "unseen_error": found.sampling_error}

    @property
    def expected_disconnected_mw(self) -> float:
        return float(self.demand_mw @ (1 - self.distribution.bus_up))

    def all_notes(self) -> list[str]:
        return [*self.notes, *self.warnings().values()]

    def generators(self) -> Columns:
        units, stated = self.case.network.generators, self.conditions.units_out
        out = self.distribution.now.buses[self.case.network.generator_buses]
        return {
            "id": [unit.id for unit in units],
            "bus": [unit.bus for unit in units],
            "p_mw": tidy(self.schedule.output),
            "below_minimum_mw": tidy(self.schedule.below_minimum),
            "reserve_mw": tidy(self.schedule.reserve),
            "up_now": ~(out if stated is None else out | stated),
        }

    def branches(self) -> Columns:
        branches, flow, prices = (
            self.case.network.branches,
            self.schedule.flow,
            self.schedule.congestion_prices,
        )
        links = self.links()
        limits = [
            k.max_mw if mw >= 0 else -k.min_mw
            for k, mw in zip(links, flow[len(flow) - len(links) :], strict=True)
        ]
        rating, emergency = (np.concatenate([each, np.abs(limits)]) for each in self.schedule.ratings)
        rated = np.isfinite(rating) & (rating > 0)
        return {
            "id": [branch.id for branch in branches],
            "from": [branch.from_bus for branch in branches],
            "to": [branch.to_bus for branch in branches],
            "flow_mw": tidy(self.schedule.flow),
            "p_up": self.distribution.branch_up,
            "up_now": ~(self.shutoff.before if self.shutoff else self.distribution.now).branches,
            "rating_mw": rating,
            "emergency_rating_mw": emergency,
            "loading": tidy(np.divide(np.abs(flow), rating, out=np.full(len(flow), np.nan), where=rated)),
            "congestion_price": np.full(len(flow), np.nan) if prices is None else tidy(prices),
            "energised": ~self.distribution.now.branches,
        }

    def links(self) -> list[Link]:
        """The DC links, as they are in this period."""
        now, varying = dict[str, dict[str, Any]](), self.case.link_values
        if varying and self.conditions.link_values is not None:
            rows = self.conditions.link_values.reshape(-1, len(LINK_VALUES)).tolist()
            now = {
                id_: dict(zip(LINK_VALUES, row, strict=True))
                for id_, row in zip(varying.ids, rows, strict=True)
            }
        return [replace(link, **now[link.id]) if link.id in now else link for link in self.case.network.links]

    def buses(self) -> Columns:
        buses, prices = self.case.network.buses, self.schedule.prices
        columns = {
            "id": np.array([bus.id for bus in buses], object),
            "p_up": self.distribution.bus_up,
            "planned_shed_mw": tidy(self.schedule.shed),
            "price": np.full(len(buses), np.nan) if prices is None else tidy(prices),
            "load_mw": tidy(self.demand_mw),
            "spilled_mw": tidy(self.spill_mw),
            "up_now": ~self.distribution.now.buses,
        }
        declared = [bus.inside is None for bus in buses]
        return {name: column[declared] for name, column in columns.items()}

    def storage(self) -> Columns:
        units = self.case.settings.storage
        return {
            "id": [unit.id for unit in units],
            "bus": [unit.bus for unit in units],
            "p_mw": tidy(self.schedule.discharge - self.schedule.charge),
            "stored_mwh": self.conditions.stored_mwh,
        }

    def binding(self) -> Columns:
        return {name: [limit[k] for limit in self.schedule.binding] for k, name in enumerate(Limit._fields)}

    def constraints(self) -> Columns:
        return {
            name: [row[k] for row in self.schedule.constraints]
            for k, name in enumerate(BindingConstraint._fields)
        }

    def contingencies(self) -> Columns:
        rows = list(map(self.contingency, self.analysis.table))
        return {name: [row[name] for row in rows] for name in CONTINGENCY_COLUMNS}

    def contingency(self, result: ContingencyResult) -> dict[str, Any]:
        network, lost, loadings = self.case.network, result.contingency, result.loadings
        worst, served = (
            int(loadings.argmax()) if loadings.any() else None,
            self.demand_mw - self.schedule.shed,
        )

        def ids(buses: Iterable[int]) -> list[str]:
            return [network.buses[bus].id for bus in buses if network.buses[bus].inside is None]

        return {
            "name": lost.label(network),
            "lines": [network.branches[branch].id for branch in lost.branches],
            "buses": [network.buses[bus].id for bus in lost.buses],
            "chance": lost.chance,
            "credible": lost.credible,
            "worst_line": None if worst is None else network.lines[worst].id,
            "worst_loading": 0.0 if worst is None else round(float(loadings[worst]), 9),
            "overloaded_lines": int((loadings > OVERLOADED).sum()),
            "islands": [
                {
                    "buses": ids(buses),
                    "load_mw": round(float(served[buses].sum()), 6),
                    "surplus_mw": round(surplus, 6) + 0.0,
                }
                for buses, surplus in result.islands
                if ids(buses)
            ],
            "pickup_mw": round(result.pickup_mw, 6) + 0.0,
            "shed_mw": float(result.shed_mw),
            "disconnected_mw": round(result.disconnected_mw, 6) + 0.0,
        }

    def warnings(self) -> dict[str, str]:
        found = plan_warnings(self.case, self.schedule, self.distribution, self.assessment, self.spill_mw)
        return found | (self.shutoff.notes if self.shutoff else {})


def tidy(values: Floats) -> Floats:
    """Without round-off such as −0.0 and 1e-13."""
    return values.round(9) + 0.0
