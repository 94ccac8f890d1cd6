"""RTS-GMLC's `gen.csv` as a generators table, with the battery of the `storage.csv` beside it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from bushfire_pyomo.case.settings import StorageSettings, TableSettings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.notes import at
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.io.tables.table import Table, column_key, read_table
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Piecewise, Polynomial

THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
WARMTHS, POINTS = ("Hot", "Warm", "Cold"), 4
# It stands for "never" among the times to cool.
NEVER = 9999
NUMBERS = (
    *(
        "PMin MW",
        "PMax MW",
        "Min Up Time Hr",
        "Min Down Time Hr",
        "Ramp Rate MW/Min",
        "Fuel Price $/MMBTU",
        "VOM",
    ),
    *("Non Fuel Start Cost $", "Non Fuel Shutdown Cost $", "HR_avg_0"),
    *(
        f"Start {what} {warmth} {unit}"
        for warmth in WARMTHS
        for what, unit in (("Time", "Hr"), ("Heat", "MBTU"))
    ),
    *(f"Output_pct_{k}" for k in range(POINTS)),
    *(f"HR_incr_{k}" for k in range(1, POINTS)),
)


def is_rts_gmlc(table: Table) -> bool:
    return {"genuid", "unittype", "hravg0"} <= set(map(column_key, table.headings))


def with_rts_gmlc(draft: Draft, path: Path, settings: TableSettings) -> Draft:
    """Units are matched by name, or as PSS/E knows them, by bus and id."""
    named = ("GEN UID", "Bus ID", "Gen ID", "Unit Type", *NUMBERS)
    table = read_table(path, dict.fromkeys(named, ()), {"Storage Roundtrip Efficiency": ()}, settings)
    names, kinds = table.ids("GEN UID", unique=True), table.text("Unit Type")
    row_of = {
        f"{bus}_{id_}": row
        for row, (bus, id_) in enumerate(zip(table.ids("Bus ID"), table.ids("Gen ID"), strict=True))
    }
    row_of |= {name: row for row, name in enumerate(names)}
    numbers = {name: table.numbers(name, low=0).tolist() for name in NUMBERS}
    units, used = [], set()
    for unit in draft.units:
        row = next((row_of[key] for key in (unit.name, unit.id) if key in row_of), None)
        if row is None:
            draft.notes.about([unit.id], f"Generators that {path.name} does not list")
        else:
            used.add(row)
            with at(table.where(row)):
                unit = _applied(
                    unit, {name: column[row] for name, column in numbers.items()}, kinds[row] in THERMAL
                )
        units.append(unit)
    if not used:
        raise InputError(f"{path}: no GEN UID is the name of a generator in the network. Use RTS-GMLC's own.")
    batteries = _batteries(table, path.with_name("storage.csv"), settings, draft)
    absent = [
        name for row, name in enumerate(names) if row not in used and name not in {b.id for b in batteries}
    ]
    draft.notes.about(absent, f"Rows of {path.name} that are not in service in the network, and are left out")
    draft.notes.say(
        f"{path.name} gives the ramps, and the limits, costs and commitment data of thermal units."
    )
    return replace(draft, units=tuple(units), spare_storage=batteries)


def _applied(unit: Unit, row: dict[str, float], thermal: bool) -> Unit:
    """Heat rates are in BTU a kWh. A start's heat is headed MBTU, and priced as MMBTU."""
    unit = replace(unit, ramp_mw=10 * row["Ramp Rate MW/Min"], hourly_ramps=None)
    if not thermal:
        return replace(unit, cost=unit.cost or Polynomial(0.0))
    price, down = row["Fuel Price $/MMBTU"], row["Min Down Time Hr"]
    mw = np.array([row[f"Output_pct_{k}"] for k in range(POINTS)]) * row["PMax MW"]
    rates = np.array([row["HR_avg_0"], *(row[f"HR_incr_{k}"] for k in range(1, POINTS))])
    costs = np.cumsum((rates * price / 1000 + row["VOM"]) * np.diff(mw, prepend=0))
    # A later start replaces an earlier one that the least time down leaves no room for.
    warmths = WARMTHS if row["Start Time Cold Hr"] < NEVER else WARMTHS[-1:]
    lags = [down, *(max(row[f"Start Time {warmth} Hr"], down) for warmth in warmths[1:])]
    heats = (row[f"Start Heat {warmth} MBTU"] for warmth in warmths)
    starts = {lag: heat * price + row["Non Fuel Start Cost $"] for lag, heat in zip(lags, heats, strict=True)}
    data = Commitment(
        row["Min Up Time Hr"], down, 0.0, tuple(starts.items()), row["Non Fuel Shutdown Cost $"]
    )
    data.check(unit.id, row["PMin MW"], None)
    curve = Piecewise(tuple(zip(mw.tolist(), costs.tolist(), strict=True)))
    return replace(unit, min_mw=row["PMin MW"], max_mw=row["PMax MW"], cost=curve, commitment=data)


def _batteries(
    table: Table, path: Path, settings: TableSettings, draft: Draft
) -> tuple[StorageSettings, ...]:
    """Each is listed twice, as a head and a tail, in GWh. One that is in service as a generator stays so."""
    running = {unit.name for unit in draft.units}
    table = table.select(
        (table.text("Unit Type") == "STORAGE") & [id_ not in running for id_ in table.ids("GEN UID")]
    )
    if not len(table) or not path.is_file():
        return ()
    volumes = read_table(
        path, dict.fromkeys(("GEN UID", "Max Volume GWh", "Initial Volume GWh"), ()), None, settings
    )
    gwh = zip(volumes.numbers("Max Volume GWh", 0), volumes.numbers("Initial Volume GWh", 0), strict=True)
    sizes, found = dict(zip(volumes.ids("GEN UID"), gwh, strict=True)), []
    columns = table.ids("GEN UID"), table.ids("Bus ID"), table.numbers("PMax MW", 0)
    for id_, bus, mw, percent in zip(
        *columns, table.numbers("Storage Roundtrip Efficiency", 1, 100), strict=True
    ):
        most, first = sizes.get(id_, (0.0, math.nan))
        if mw and 0 <= first <= most and most:
            draft.notes.about(
                [id_], f"Batteries from {path.name}, unless the case lists storage at their bus"
            )
            found.append(
                StorageSettings(
                    id=id_,
                    bus=bus,
                    power_mw=float(mw),
                    energy_mwh=float(1000 * most),
                    initial_share=float(first / most),
                    efficiency=float(percent / 100),
                )
            )
    return tuple(found)
