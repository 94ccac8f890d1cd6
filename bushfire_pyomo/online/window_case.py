"""The case that a day-ahead plan is made on, and the notes on what it assumes."""

import math
from dataclasses import replace

from bushfire_pyomo import limits
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.network.commitment import whole_periods
from bushfire_pyomo.network.cost import raised
from bushfire_pyomo.network.elements import Generator

NO_COMMITMENT_DATA = (
    "--commit needs commitment data, and no generator has any. Give a table as --generators, with a column "
    "generator and any of min_up_hours, min_down_hours, notice_hours, start_cost and no_load_cost."
)


def window_periods(case: Case) -> int:
    hours = case.settings.ahead_hours
    return 0 if hours is None else max(whole_periods(hours, case.settings.period_minutes / 60), 1)


def window_case(case: Case) -> Case:
    """Checks the settings. With `commit`, units get the minimums and costs that hold while they are on."""
    settings, network, periods = case.settings, case.network, window_periods(case)
    for flag, given in (("--commit", settings.commit), ("--reserve", settings.spinning_reserve is not None)):
        if given and not periods:
            raise InputError(f"{flag} is for a day-ahead plan. Give --ahead HOURS (`ahead_hours`) as well.")
    remedy = "Look less far ahead, or use longer periods."
    limits.require_within(periods, limits.WINDOW_PERIODS, "The number of periods in the window", remedy)
    size = periods * (len(network.assets) + len(network.generators))
    limits.require_within(size, limits.WINDOW_ELEMENTS, "The number of elements in the window", remedy)
    if not settings.commit:
        return case
    if not any(unit.commitment for unit in network.generators):
        raise InputError(NO_COMMITMENT_DATA)
    units = tuple(map(_committed, network.generators))
    if units == network.generators:
        return case
    return replace(case, layout=replace(case.layout, network=replace(network, generators=units)))


def _committed(unit: Generator) -> Generator:
    if (data := unit.commitment) is None:
        return unit
    least = unit.min_mw if data.min_mw is None else data.min_mw
    data.check(unit.id, least, unit.initial_mw)
    cost = raised(unit.cost, data.standby_cost) if data.standby_cost else unit.cost
    return replace(unit, min_mw=least, cost=cost, commitment=replace(data, min_mw=None, standby_cost=0.0))


def window_notes(case: Case) -> list[str]:
    settings, periods, units = case.settings, window_periods(case), case.network.generators
    hours, notes = periods * settings.period_minutes / 60, []
    if not math.isclose(hours, settings.ahead_hours or 0):
        notes.append(f"The window is {periods:,} whole periods, which is {hours:g} hours.")
    free = sum(unit.ramp_mw is None and unit.hourly_ramps is None for unit in units)
    if free and not settings.ramp_limits:
        notes.append(
            f"{free:,} of {len(units):,} generators have no ramp rate, so nothing limits them from one "
            "period to the next. `ramp_limits` holds them to `ramp`."
        )
    switchable = [(unit, unit.commitment) for unit in units if unit.commitment]
    if switchable and not settings.commit:
        notes.append(f"Without --commit every unit is on, though {len(switchable):,} could be switched.")
        return notes
    findings = {
        "Generators whose limit at a start or stop is below their minimum, and is raised to it": [
            unit.id
            for unit, data in switchable
            if any(mw is not None and mw < unit.min_mw - 1e-9 for mw in (data.start_mw, data.stop_mw))
        ],
        "Generators whose notice is no shorter than the window, so that it can never start them": [
            unit.id
            for unit, data in switchable
            if whole_periods(data.notice_hours, settings.period_minutes / 60) >= periods
        ],
    }
    return notes + [f"{words} ({len(ids):,}): {listing(ids)}." for words, ids in findings.items() if ids]
