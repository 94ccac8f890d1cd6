"""The table of the present state: each unit's status, its hours in it and its output, and stored energy."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.risks.by_asset import listed_assets
from bushfire_pyomo.io.tables.table import Table, read_table
from bushfire_pyomo.online.initial_conditions import dispatch_options

ID = {"id": ["generator", "generator_id", "unit", "storage"]}
COLUMNS = {
    "kind": ["type"],
    "on": ["status"],
    "hours": ["hours_in_status", "hours_in_state"],
    "p_mw": ["output_mw", "mw"],
    "start_in_hours": [],
    "stored_mwh": ["energy_mwh"],
}
# A meter may read this much of a unit's size past its limit.
METER_ERROR = 0.02


def read_state(path: str | Path, case: Case, notes: list[str]) -> Present:
    """What the table leaves out is as the case has it. Adds to `notes` whatever it assumed."""
    if case.settings.ahead_hours is None:
        raise InputError("--state is for a day-ahead plan. Give --ahead HOURS (`ahead_hours`) as well.")
    table = read_table(path, ID, COLUMNS, case.settings.tables)
    ids = {
        "generator": {unit.id: index for index, unit in enumerate(case.network.generators)},
        "storage": {unit.id: index for index, unit in enumerate(case.settings.storage)},
    }
    kinds = np.where(table.missing("stored_mwh"), "generator", "storage")
    assets = listed_assets(table, ids, None if "kind" in table else kinds.tolist())
    places = np.array([ids[kind][id_] for kind, id_ in assets], np.int64)
    stores = np.array([kind == "storage" for kind, _ in assets], bool)
    present = Present.initial(case.network, dispatch_options(case))
    energy, sizes = (
        table.select(stores).numbers("stored_mwh", low=0),
        [u.energy_mwh for u in case.settings.storage],
    )
    table.select(stores).require(
        energy <= np.array(sizes)[places[stores]], "stored_mwh", "is more than that unit holds. Give MWh."
    )
    present.stored_mwh[places[stores]] = energy
    present = _with_units(present, table.select(~stores), places[~stores].tolist(), case, notes)
    expected = [("generator", g.id) for g in case.network.generators if g.commitment and case.settings.commit]
    expected += [("storage", unit.id) for unit in case.settings.storage]
    if absent := [" ".join(asset) for asset in expected if asset not in assets]:
        notes.append(
            f"{table.path.name} does not list {listing(absent)}, whose state is the case's initial one."
        )
    notes += table.notes()
    return present


def _with_units(present: Present, table: Table, places: list[int], case: Case, notes: list[str]) -> Present:
    output = table.numbers("p_mw", default=math.nan)
    stated, hours = ~table.missing("on"), table.numbers("hours", 0, default=math.inf, infinite=True)
    waits, on, ordered, untimed = (
        table.numbers("start_in_hours", 0, default=math.nan),
        table.booleans("on", True),
        [],
        [],
    )
    no_hours = table.missing("hours")
    for row, place in enumerate(places):
        unit = case.network.generators[place]
        data, slack = unit.commitment if case.settings.commit else None, METER_ERROR * unit.max_mw
        problem = None
        if data is not None and not stated[row]:
            problem = "has no status. Give it a column `on`, of 1 or 0"
        elif data is None and not (on[row] and math.isnan(waits[row])):
            problem = "is not switched by this plan. Commit it, or list it under --outages if it cannot run"
        elif not on[row] and abs(output[row]) > slack:
            problem = f"is off, yet gives {output[row]:g} MW. Correct one"
        elif output[row] > unit.max_mw + slack or output[row] < min(unit.min_mw, 0) - slack:
            problem = f"cannot give {output[row]:g} MW. Its maximum is {unit.max_mw:g}"
        elif data is not None and not on[row] and hours[row] + waits[row] < data.min_down_hours:
            problem = (
                f"would start before its {data.min_down_hours:g} hours down are over. Correct start_in_hours"
            )
        if problem:
            raise InputError(f"{table.where(row)}: generator {unit.id} {problem}.")
        ordered += [] if math.isnan(waits[row]) else [(place, float(waits[row]))]
        untimed += [unit.id] if data is not None and no_hours[row] else []
        present.on[place], present.hours[place] = on[row], hours[row]
        present.output[place] = np.minimum(output[row], unit.max_mw)
    if untimed:
        notes.append(
            f"{table.path.name} gives no hours for generator {listing(untimed)}, which may switch at once."
        )
    return replace(present, ordered=tuple(ordered))
