"""The periods of a run or a fit, whether the fire is simulated or observed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import SimulationSettings
from bushfire_pyomo.case.simulation import Simulator, simulate
from bushfire_pyomo.errors import InputError, require_count
from bushfire_pyomo.fire.maps import FireMap, Observations
from bushfire_pyomo.fire.state import Fire, follow
from bushfire_pyomo.forecast.threat import Threat
from bushfire_pyomo.forecast.trips import Trips, trip_chances
from bushfire_pyomo.risk.distribution import Outages


class Step(NamedTuple):
    """One period of a timeline, with its map."""

    period: int
    time: datetime | None
    fire: FireMap | Fire | None  # None in a period with no report
    true_rates: Floats | None  # of the step that leads into this period, where the fire is simulated


class Timeline:
    """The sequence of a fire's periods."""

    def __init__(self, case: Case, observations: Observations | None, periods: int | None = None) -> None:
        if observations is not None and not len(observations):
            raise InputError(
                "The fire data reports no period, so there is nothing to replay. Check the file. "
                + " ".join(observations.notes)
            )
        require_count(periods=periods)
        if observations is None and periods is not None:
            limits.require_within(periods, limits.PERIODS, "The number of periods", "Ask for fewer.")
            simulation = case.settings.simulation.lasting(periods)
            case = replace(case, settings=case.settings.model_copy(update={"simulation": simulation}))
        self.case, self.observations = case, observations
        if observations is None:
            Simulator(case).check()
        self.periods = case.settings.simulation.periods
        if observations is not None:
            self.periods = min(observations.periods, periods or observations.periods)

    def notes(self) -> list[str]:
        simulation = self.case.settings.simulation
        if self.observations is None:
            return [simulation.described()]
        notes = list(self.observations.notes)
        trips = self.case.settings.trip_chance < 1 or self.case.trip_chances
        used = {"periods", "seed"} if trips else {"periods"}
        if simulation.model_dump(exclude=used) != SimulationSettings().model_dump(exclude=used):
            unused = (
                "the simulation settings, but for the seed,"
                if trips
                else "the seed and the other simulation settings"
            )
            notes.append(f"The fire is observed, so {unused} are not used.")
        if len(self.observations) < self.observations.periods:
            notes.append("In a period with no report, the outages last seen are taken to go on.")
        return notes

    def __iter__(self) -> Iterator[Step]:
        if self.observations is None:
            rates = Simulator(self.case).rates()
            for index, fire in enumerate(simulate(self.case)):
                yield Step(fire.period, None, fire, rates[index - 1] if index else None)
            return
        maps = {fire.period: fire for fire in self.observations}
        for period in range(min(maps), min(maps) + self.periods):
            yield Step(period, self.observations.time_of(period), maps.get(period), None)


def foreseen_outages(timeline: Timeline) -> dict[int, Outages]:
    """What will be out in each period that has a map, with the same trips as the run meets."""
    case, found = timeline.case, {}
    threat, trips = Threat(case), Trips(trip_chances(case))
    trips.draw_with(case.settings.simulation.seed)
    for period, _, seen, _ in timeline:
        if seen is not None:
            fire = follow(None, seen, case.areas, True) if isinstance(seen, FireMap) else seen
            trips.observe(threat.under_fire(fire), period)
            buses, branches = np.split(trips.tripped, [len(case.network.buses)])
            found[period] = Outages(buses, branches | buses[case.network.ends].any(axis=1))
    return found
