"""Checkpoints of what a watch has learned, kept so that a step learns only what is new.

Checkpoints thin out into the past. A late report takes learning back to one before it, about twice as far as
the report is late, so the result is always that of the whole record in order.
"""

import base64
import secrets
import zipfile
from itertools import groupby
from typing import Any

import numpy as np

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.reach.prior import fitted_prior
from bushfire_pyomo.fire.reach.weather import Weather
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster
from bushfire_pyomo.io.fires.mapper import Mapper
from bushfire_pyomo.io.fires.reports import LONGEST, MICROSECONDS, Clock
from bushfire_pyomo.live.fingerprints import code_fingerprint, fingerprint, path_signature
from bushfire_pyomo.live.freezing import freeze, thaw
from bushfire_pyomo.live.ledger import Checkpoint, Ledger
from bushfire_pyomo.online.planner import Planner

LEARNING_SETTINGS = {"period_minutes", "learner", "forecast", "trip_chance", "grid", "learning"}


class LearningCheckpoints:
    """The saved copies of the outage forecaster. The planner's own is only copied, and never sees a fire."""

    def __init__(self, planner: Planner, ledger: Ledger) -> None:
        case, self._ledger, self._threat = planner.case, ledger, planner.loop.forecaster.threat
        self._at_first = freeze(
            planner.loop.forecaster, self._shared(case, planner.loop.forecaster.tracker.weather)
        )
        # The users' own objects in each checkpoint, by its time. They last only as long as this process.
        self._foreign: dict[int, list[Any]] = {}
        self._weather: Weather | None = None
        way = fingerprint(
            case.settings.model_dump(include=LEARNING_SETTINGS),
            case.settings.observations.burn_hours,
            [
                case.settings.as_printed,
                *(each is None for each in (case.weather, case.ensemble, case.burn_chances)),
            ],
            [planner.arguments["spread"], planner.arguments["containment"], [*case.trip_chances.items()]],
            case.fixed_spots,
            case.network.load_mw,
            [ledger.fact("reading"), case.settings.grid.areas and path_signature(case.settings.grid.areas)],
            code_fingerprint("fire", "learning", "forecast", "live"),
            secrets.token_hex() if self._at_first[1] else None,
        )
        if ledger.fact("learning") != way:
            ledger.forget_learning()
            ledger.set_fact("learning", way)

    def up_to(
        self, cutoff: int, clock: Clock, case: Case, weather: Weather | None
    ) -> tuple[Mapper, OutageForecaster]:
        """After all sightings until then. `weather` is as much of the case's as is known."""
        ledger, shared = self._ledger, self._shared(case, weather)
        self._follow_weather(case.weather)
        since, depth, (mapper, forecaster) = self._restored(cutoff, clock, case, shared)
        boundaries = [boundary for boundary, _ in groupby(ledger.times(since, cutoff), mapper.boundary)]
        # More may yet come in a period that is not over, so it gets no checkpoint.
        deepest = depth + sum(boundary * mapper.step <= cutoff for boundary in boundaries)
        for number, boundary in enumerate(boundaries, depth + 1):
            end = boundary * mapper.step
            for fire in mapper.advance(boundary, ledger.sightings(end - mapper.step, min(end, cutoff))):
                forecaster.observe(fire)
            if number <= deepest and _is_kept(number, deepest):
                state, self._foreign[end] = freeze((mapper, forecaster), shared)
                dropped = [time for time, each in ledger.depths().items() if not _is_kept(each, number)]
                ledger.keep(Checkpoint(end, number, state), dropped)
        kept = ledger.depths()
        self._foreign = {time: objects for time, objects in self._foreign.items() if time in kept}
        if mapper.reached is not None and mapper.boundary(cutoff) > mapper.reached:
            for fire in mapper.advance(mapper.boundary(cutoff), []):
                forecaster.observe(fire)
        return mapper, forecaster

    def _restored(
        self, cutoff: int, clock: Clock, case: Case, shared: dict[str, object]
    ) -> tuple[int, int, tuple[Mapper, OutageForecaster]]:
        while found := self._ledger.checkpoint(cutoff):
            try:
                return found.time, found.depth, thaw(found.state, self._foreign.get(found.time, []), shared)
            except (ValueError, LookupError, EOFError, zipfile.BadZipFile):
                # It is damaged, and the record gives the same again.
                self._ledger.forget_learning(found.time)
        return -LONGEST, 0, (Mapper(case, clock), thaw(*self._at_first, shared))

    def _shared(self, case: Case, weather: Weather | None) -> dict[str, object]:
        shared = {
            "case": case,
            "grid": case.grid,
            "areas": case.areas,
            "threat": self._threat,
            "prior": fitted_prior(),
        }
        return shared if weather is None else shared | {"weather": weather}

    def _follow_weather(self, weather: Weather | None) -> None:
        """A new or corrected row undoes what was learned since its time. One that is dropped does not."""
        if weather is None or weather is self._weather:
            return
        rows = np.column_stack(
            [
                weather.places[weather.station],
                weather.valid,
                weather.known,
                weather.wind,
                weather.temperature,
                weather.humidity,
            ]
        )
        tags = np.nan_to_num(rows, nan=-1e9).view(np.uint64)
        tags = (tags ^ tags >> 32) @ np.random.default_rng(0).integers(2**63, 2**64, rows.shape[1], np.uint64)
        before = np.frombuffer(base64.b64decode(self._ledger.fact("weather") or ""), "<u8")
        if (new := ~np.isin(tags, before)).any():
            self._ledger.forget_learning(int(weather.known[new].min() * MICROSECONDS["hours"]))
        self._ledger.set_fact("weather", base64.b64encode(tags.astype("<u8").tobytes()).decode())
        self._weather = weather


def _is_kept(depth: int, deepest: int) -> bool:
    """Each is kept for twice as many periods as the largest power of two that divides its depth."""
    return deepest - depth < 2 * (depth & -depth)
