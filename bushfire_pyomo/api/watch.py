"""`bushfire watch`, which plans unattended as each file of a fire arrives."""

import logging
import sqlite3
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from bushfire_pyomo.api.common import naming_fire
from bushfire_pyomo.api.plan import next_plan
from bushfire_pyomo.errors import BushfireError, InputError
from bushfire_pyomo.io.fires.mapper import Mapper
from bushfire_pyomo.io.fires.periods import NO_FIRE, require_few_periods, shown
from bushfire_pyomo.io.fires.read import Paths, clock, cutoff_of, fire_paths, is_now
from bushfire_pyomo.io.fires.reports import LONGEST, MICROSECONDS
from bushfire_pyomo.io.results.folder import Results, plain
from bushfire_pyomo.io.tables.times import microseconds, utc
from bushfire_pyomo.live.carried_plan import CARRIES_ON, CarriedPlan
from bushfire_pyomo.live.checkpoints import LearningCheckpoints
from bushfire_pyomo.live.ingest import ALERT_SECONDS, RETRY_SECONDS, Ingest
from bushfire_pyomo.live.ledger import Ledger
from bushfire_pyomo.live.lost_state import PLANS_MADE, lost_state
from bushfire_pyomo.live.publisher import Publisher, claim_page_folder
from bushfire_pyomo.live.watched_files import WatchedFiles
from bushfire_pyomo.online.planner import Planner

POLL_SECONDS = 0.2
# After the disk refuses a write, so long passes before the next try.
PAUSE_SECONDS = 5
STALE_HOURS = 3.0
# With no `time_limit`, a plan may take this share of a period.
PERIOD_SHARE = 0.5
# Two machines' clocks may differ by this much.
CLOCK_SLACK = 5 * MICROSECONDS["minutes"]


def watch(
    planner: Planner,
    fire: Paths | None = None,
    *,
    out: str | Path,
    once: bool = False,
    at: str | None = None,
    outages: str | Path | None = None,
    stale_hours: float | None = None,
    published: Callable[[Results], object] | None = None,
    state: str | Path | None = None,
) -> Results:
    """Plan and publish whenever a file arrives or changes, and whenever a new period begins.

    Args:
        planner: A `Planner` that has observed nothing. Its model stays warm, also from call to call.
        fire: The folder that files arrive in, a file that is overwritten, or several. None is the case's.
        out: The folder for `report.html`, `summary.json`, every plan, and the state to go on from.
        once: Do one step and return.
        at: A time (UTC unless it says) or period that stands in for the clock.
        outages: A table of `kind,id,in_service`. Like weather and profiles, it is read again when it changes.
        stale_hours: The age at which the newest report is flagged. By default 3, or two periods if longer.
        published: Called with what is published, each time. If it returns True, the watch ends.
        state: For a day-ahead plan, a table of the present state. It is used whenever it is saved anew.
            Otherwise each plan carries on from the last.

    Returns:
        The `Results` last published: those of `plan`, with the status under `live` in their summary.

    Raises:
        SolveError: With `once`, if no plan was found. The last plan stays up, marked. Without `once`, such a
            failure is only published.
    """
    case = planner.case
    sources = fire_paths(fire, case)
    fixed = None if is_now(at) else cutoff_of(at, case.settings)
    if planner.loop.forecaster.fire is not None:
        raise InputError("This planner has already observed a fire. Give a watch a new one.")
    if stale_hours is not None and not 0 < stale_hours < float("inf"):
        raise InputError(f"stale_hours is {stale_hours}. Give a number of hours above 0.")
    for source in sources:
        if not source.exists():
            raise InputError(f"{source}: there is no such folder or file. Make it, or check the path.")
    folder = claim_page_folder(out, sources)
    stale_hours = stale_hours or max(STALE_HOURS, case.settings.period_minutes / 30)
    with Ledger(folder) as ledger:
        steps = _Steps(planner, sources, folder, ledger, fixed, outages, state, stale_hours)
        while True:
            try:
                results = steps.step()
            except (InputError, sqlite3.OperationalError) as error:
                if once or not _may_pass(error):
                    raise
                logging.getLogger(__name__).warning(
                    "Nothing was published, and it will be tried again: %s", error
                )
                time.sleep(PAUSE_SECONDS)
                continue
            ended = results is not None and published is not None and published(results) is True
            if once and steps.failure is not None:
                steps.failure.add_note(f"The page in {folder} says so, and keeps any earlier plan.")
                raise steps.failure
            if results is not None and (once or ended):
                return results
            if results is None:
                time.sleep(POLL_SECONDS)


def _may_pass(error: Exception) -> bool:
    """A full disk, or a file that a reader holds open, may be gone in a moment."""
    if isinstance(error, sqlite3.OperationalError):
        return error.sqlite_errorcode % 256 in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
    return isinstance(error.__context__, OSError)


class _Steps:
    """The steps of a watch: each takes in new files, plans if anything has changed, and publishes."""

    def __init__(
        self,
        planner: Planner,
        sources: list[Path],
        folder: Path,
        ledger: Ledger,
        fixed: datetime | int | None,
        outages: str | Path | None,
        state: str | Path | None,
        stale_hours: float,
    ) -> None:
        self._loop, self._ledger, self._fixed, self._stale_hours = planner.loop, ledger, fixed, stale_hours
        self._ingest = Ingest(
            sources, planner.case, ledger, folder, [Path(file) for file in (outages, state) if file]
        )
        self._checkpoints = LearningCheckpoints(planner, ledger)
        self._inputs = WatchedFiles(naming_fire(planner.case, sources), outages, state, ledger)
        self._carried = CarriedPlan(ledger)
        self._publisher = Publisher(folder, planner.case.name)
        self._lost = lost_state(ledger, self._publisher.number)
        self._arguments = planner.arguments | {
            key: file and str(Path(file).resolve()) for key, file in (("outages", outages), ("state", state))
        }
        self._planned: object = None
        self._shown: object = None
        self._warnings: list[str] = []
        self._tried = 0.0
        self.failure: Exception | None = None

    def step(self) -> Results | None:
        """What it published, or None if nothing had changed."""
        # The clock is read first, so that no file that had come by then is missed.
        now = self._fixed if isinstance(self._fixed, datetime) else clock()
        self._ledger.require_in_place()
        self._ingest.take_arrivals(microseconds(now))
        self._inputs.refresh()
        mapper, ledger = Mapper(self._inputs.case, self._ingest.clock), self._ledger
        cutoff = self._cutoff(mapper, now)
        grounds = self._inputs.revision, mapper.boundary(cutoff), ledger.newest(cutoff)
        retry = self.failure is not None and time.monotonic() > self._tried + RETRY_SECONDS
        if grounds != self._planned or ledger.changed_from <= cutoff or retry:
            ledger.changed_from = LONGEST
            self._planned, self._shown, self._tried, self.failure = grounds, None, time.monotonic(), None
            try:
                with self._loop.timed(default=self._loop.case.settings.period_minutes * 60 * PERIOD_SHARE):
                    self._plan(mapper, now, cutoff)
            except Exception as error:  # whatever a solver or the user's code raises, the page must say so
                self.failure = error
        status = self._status(mapper, now, cutoff)
        if self._shown == (shown_now := (status["stale"], status["alerts"])):
            return None
        results, self._shown = self._publisher.show(status), shown_now
        return results

    def _cutoff(self, mapper: Mapper, now: datetime) -> int:
        if isinstance(self._fixed, int):
            first = self._ledger.first_fire()
            before_first = 0 if first is None or mapper.clock == "periods" else mapper.boundary(first) - 1
            return (before_first + self._fixed) * mapper.step
        return microseconds(now) if mapper.clock == "utc" else self._ledger.newest() or 0

    def _plan(self, mapper: Mapper, now: datetime, cutoff: int) -> None:
        if isinstance(self._fixed, datetime) and mapper.clock != "utc":
            raise InputError("The fire's files hold periods and no times, so give --at as a period number.")
        case = self._inputs.case
        moment = now if mapper.clock == "utc" and not isinstance(self._fixed, int) else None
        weather = case.weather.known_by(moment) if case.weather and moment else case.weather
        if (first := self._ledger.first_fire()) is not None:
            require_few_periods(mapper.boundary(cutoff) - mapper.boundary(first), "The fire's record")
        mapper, forecaster = self._checkpoints.up_to(cutoff, mapper.clock, case, weather)
        period = None if forecaster.fire is None else mapper.boundary(cutoff) - (mapper.before_first or 0) + 1
        notes = [*self._ingest.notes(), *(mapper.notes(live=True) if forecaster.fire else [NO_FIRE])]
        notes += [self._lost.words] if self._lost else []
        self._warnings = mapper.warnings(live=True)
        arguments = self._arguments | {
            "at": plain(moment) or self._fixed,
            "fire": case.settings.observations.file,
        }
        loop = self._loop.seen_by(forecaster, case)
        loop.open_ended, boundary, stated = True, mapper.boundary(cutoff), self._inputs.present_version
        if case.settings.ahead_hours and (carried := self._carried.present(case, boundary, stated, notes)):
            loop.start_from(*carried)
        elif self._inputs.present is not None:
            loop.start_from(self._inputs.present)
        results = next_plan(loop, period, moment, None, self._inputs.in_service, notes, arguments)
        self._publisher.add(results, case, arguments, self._status(mapper, now, cutoff))
        self._ledger.set_fact(PLANS_MADE, self._publisher.number)
        if (window := results.record.schedule.window) is not None:
            self._carried.keep(window.course(), case, boundary, stated, CARRIES_ON in notes)

    def _status(self, mapper: Mapper, now: datetime, cutoff: int) -> dict[str, Any]:
        timed = mapper.clock == "utc"
        alerts = [*self._ingest.alerts(), *self._inputs.alerts(), *self._warnings]
        if self._lost and time.time() < self._lost.noticed + ALERT_SECONDS:
            alerts.insert(0, self._lost.words)
        newest, last = self._ledger.newest(cutoff) if timed else None, self._ledger.newest()
        minutes = None if newest is None else (cutoff - newest) / MICROSECONDS["minutes"]
        if timed and self._fixed is None and last is not None and last > cutoff + CLOCK_SLACK:
            alerts.append(
                f"Reports dated up to {shown(last)} are ahead of the clock, and are not used until then. "
                "Check time_zone under [observations]."
            )
        stale = timed and (minutes is None or minutes > 60 * self._stale_hours)
        if timed and not stale:
            alerts += self._ingest.silences(cutoff, self._stale_hours)
        failed = self.failure and (str if isinstance(self.failure, BushfireError) else repr)(self.failure)
        return {
            "clock": plain(now),
            "clock_stands_still": self._fixed is not None,
            "newest_report": None if newest is None else plain(utc(newest)),
            "age_minutes": minutes,
            "stale_hours": self._stale_hours,
            "stale": stale,
            "failed": failed,
            "alerts": alerts,
        }
