"""Initial conditions: the output and the stored energy that each plan carries to its next period."""

from dataclasses import dataclass, fields, replace
from datetime import datetime, timedelta

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.case.case import Case, Profile
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.dispatch.schedule import Conditions, Redispatch, Schedule
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.network.elements import Storage
from bushfire_pyomo.online.window_case import window_periods
from bushfire_pyomo.risk.distribution import Outages


def dispatch_options(case: Case) -> Options:
    settings = case.settings
    same = {each.name for each in fields(Options)} - {
        "storage",
        "shed_costs",
        "contingencies",
        "spinning_reserve",
    }
    return Options(
        **settings.model_dump(include=same),
        as_printed=settings.as_printed,
        period_hours=settings.period_minutes / 60,
        restore_share=case.restore_minutes / settings.period_minutes,
        **settings.recourse.model_dump(),
        window=window_periods(case),
        spinning_reserve=0.0 if _own_reserve(case) else settings.spinning_reserve,
        storage=tuple(
            Storage(
                s.id, s.bus, s.power_mw, s.energy_mwh, s.initial_share * s.energy_mwh, s.efficiency, s.value
            )
            for s in settings.storage
        ),
        contingencies=case.contingencies,
        shed_costs=case.shed_costs,
        load_varies=case.load_profile is not None,
        shuts_off=settings.shutoff.wanted,
        rating_varies=case.ratings.ids if case.ratings else (),
        link_varies=case.link_values.ids if case.link_values else (),
        cost_varies=case.extra_costs.ids if case.extra_costs else (),
    )


def _own_reserve(case: Case) -> Profile | None:
    """The network's own requirement, where a window is planned and the case sets no other."""
    settings = case.settings
    return case.reserve_profile if settings.ahead_hours and settings.spinning_reserve is None else None


@dataclass
class InitialConditions:
    """The last redispatch of one way of planning, from which its next period starts."""

    case: Case
    last: Redispatch | None = None
    # Under a window: the state, the statuses planned from here on, and the outages that they allow for.
    present: Present | None = None
    standing: Bools | None = None
    planned_for: Outages | None = None

    def advance(self, schedule: Schedule, redispatch: Redispatch, periods: int = 1) -> None:
        """Past a period that was scheduled and redispatched so, and past any further ones as planned."""
        self.last, window = redispatch, schedule.window
        if window is not None:
            self.present = window.course().after(
                periods, self.case.network, self.case.settings.period_minutes / 60
            )
            if periods == 1:
                self.present = replace(
                    self.present, output=redispatch.last_output, stored_mwh=redispatch.stored_mwh
                )
            self.standing, self.planned_for = (
                window.on[periods:],
                None if window.provisional else schedule.now,
            )

    def conditions(self, period: int, time: datetime | None, near_fire: Bools | None = None) -> Conditions:
        case, last = self.case, self.last
        # A plan's time is its period's end, and a profile goes by the start.
        time = time and time - timedelta(minutes=case.settings.period_minutes)
        initial = np.array([unit.initial_share * unit.energy_mwh for unit in case.settings.storage])
        stored = self.present.stored_mwh if self.present else last.stored_mwh if last else initial
        reserve = _own_reserve(case)
        return Conditions(
            load_mw=case.load_profile.at(period, time) if case.load_profile else None,
            availability=case.availability_profile.at(period, time) if case.availability_profile else None,
            last_output=last.last_output if last else None,
            stored_mwh=stored,
            near_fire=near_fire,
            reserve_mw=float(reserve.at(period, time)[0]) if reserve else None,
            ignition_risk=case.ignition_risk.at(period, time) if case.ignition_risk else None,
            rating_mw=case.ratings.profile.at(period, time) if case.ratings else None,
            link_values=case.link_values.profile.at(period, time) if case.link_values else None,
            extra_cost=case.extra_costs.profile.at(period, time) if case.extra_costs else None,
        )
