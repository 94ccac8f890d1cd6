"""Initial conditions: the output and the stored energy that each plan carries to its next period."""

from dataclasses import dataclass, fields
from datetime import datetime, timedelta

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.schedule import Conditions, Redispatch
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.network.elements import Storage


def dispatch_options(case: Case) -> Options:
    settings = case.settings
    same = {each.name for each in fields(Options)} - {"storage", "shed_costs", "contingencies"}
    return Options(
        **settings.model_dump(include=same),
        as_printed=settings.as_printed,
        period_hours=settings.period_minutes / 60,
        restore_share=case.restore_minutes / settings.period_minutes,
        **settings.recourse.model_dump(),
        storage=tuple(
            Storage(
                s.id, s.bus, s.power_mw, s.energy_mwh, s.initial_share * s.energy_mwh, s.efficiency, s.value
            )
            for s in settings.storage
        ),
        contingencies=case.contingencies,
        shed_costs=case.shed_costs,
        load_varies=case.load_profile is not None,
    )


@dataclass
class InitialConditions:
    """The last redispatch of one way of planning, from which its next period starts."""

    case: Case
    last: Redispatch | None = None

    def conditions(self, period: int, time: datetime | None, near_fire: Bools | None = None) -> Conditions:
        case, last = self.case, self.last
        # A plan's time is its period's end, and a profile goes by the start.
        time = time and time - timedelta(minutes=case.settings.period_minutes)
        initial = np.array([unit.initial_share * unit.energy_mwh for unit in case.settings.storage])
        return Conditions(
            load_mw=case.load_profile.at(period, time) if case.load_profile else None,
            availability=case.availability_profile.at(period, time) if case.availability_profile else None,
            last_output=last.last_output if last else None,
            stored_mwh=last.stored_mwh if last else initial,
            near_fire=near_fire,
        )
