"""Profiles that a network brings with it, as PyPSA's do."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.profiles.read import SeriesProfile
from bushfire_pyomo.io.profiles.time_axis import MINUTE, Axis, Intervals, Periods, usual_step
from bushfire_pyomo.io.tables.times import microseconds, parse_time

_SOURCE = "The network's snapshots"


def own_profile(
    table: pd.DataFrame,
    ids: Sequence[str],
    otherwise: Floats,
    what: str,
    settings: Settings,
    notes: list[str],
    hours: Floats | None = None,
) -> SeriesProfile:
    """`table` has a row for each snapshot, and a column for some of the `ids`. The rest keep `otherwise`.

    Snapshots that differ in length last so many `hours`.
    """
    if isinstance(table.index, pd.TimedeltaIndex):
        # Hours from the start, and no times of day: each period takes the hour in which it begins.
        periods = np.arange(math.ceil(len(table) * 60 / settings.period_minutes))
        hourly, table = table, table.iloc[(periods * settings.period_minutes // 60).astype(int)]
        axis: Axis = Periods(f"The network's {len(hourly):,} hours", periods + 1)
    else:
        axis = _axis(table.index, hours, settings, notes)
    follows = table.columns.get_indexer(ids)
    notes.append(
        f"The network gives {what} at {len(table):,} snapshots, for {(follows >= 0).sum():,} of {len(ids):,}."
    )
    return SeriesProfile(axis, table.to_numpy(float), follows, np.where(follows >= 0, 1.0, otherwise))


def _axis(snapshots: pd.Index, hours: Floats | None, settings: Settings, notes: list[str]) -> Axis:
    start = settings.profiles.start
    if not isinstance(snapshots, pd.DatetimeIndex):
        unused = " profiles.start is not used for them." if start else ""
        notes.append(f"{_SOURCE} are not times, so each is one period.{unused}")
        return Periods(_SOURCE, np.arange(1, len(snapshots) + 1))
    if not (snapshots.is_monotonic_increasing and snapshots.is_unique):
        raise InputError(f"{_SOURCE} are not in order of time. Sort them.")
    starts, period = snapshots.as_unit("us").asi8, round(settings.period_minutes * MINUTE)
    order = settings.tables.date_order
    pinned = microseconds(parse_time(start, "profiles.start", "UTC", order)) if start else None
    lengths = None if hours is None else np.round(hours * 60 * MINUTE).astype(np.int64)
    axis = Intervals(_SOURCE, starts, usual_step(starts, period), period, pinned, lengths)
    notes.append(
        f"{_SOURCE} are read in UTC, and each holds for {axis.duration}."
        + ("" if start else " Where the fire has no times, period 1 is the first. `profiles.start` moves it.")
    )
    axis.row(1, None)
    return axis
