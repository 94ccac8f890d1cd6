"""The case's `generators`: a table that adds or overrides costs, ramps and limits, for any format."""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.commitment_table import COMMITMENT_COLUMNS, is_no_load, with_commitment
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.plain_tables.layout import LAYOUTS, refuse_misspelling
from bushfire_pyomo.io.networks.plain_tables.unread import refuse_unread_columns
from bushfire_pyomo.io.networks.rts_gmlc import is_rts_gmlc, with_rts_gmlc
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.io.tables.element_ids import BUS, left_out, unknown_id
from bushfire_pyomo.io.tables.table import Table, read_table
from bushfire_pyomo.network.cost import Polynomial, raised

_LAYOUT = LAYOUTS["generators"]
_COLUMNS = {**_LAYOUT.required, **_LAYOUT.optional, "bus": [*BUS["bus"], "gen_bus"]}
_KEYS = [{key: _COLUMNS[key]} for key in ("generator", "name", "bus")]
_COSTS = ("cost_per_mwh", "quadratic_cost", "cost_per_hour")
_LIMITS = ("min_mw", "max_mw", "ramp_mw")


def with_generator_table(draft: Draft, path: Path, settings: TableSettings) -> Draft:
    """The draft with the table applied and noted. An empty cell leaves the network's own value."""
    table = read_table(path, _KEYS, _COLUMNS, settings)
    if is_rts_gmlc(table):
        return with_rts_gmlc(draft, path, settings)
    refuse_misspelling(table, _COLUMNS)
    if not len(table) or not any(
        column in table for column in (*_COSTS, *_LIMITS, "in_service", *COMMITMENT_COLUMNS)
    ):
        raise InputError(
            f"{table.source}: it gives nothing. Add rows with any of {listing((*_COSTS, *_LIMITS), 6)}."
        )
    refuse_unread_columns(table, "generators")
    units = {unit.id: unit for unit in draft.units}
    table, ids = _identified(table, units, draft)
    _set_costs(table, ids, units, draft)
    _set_limits(table, ids, units, draft)
    units |= zip(ids, with_commitment(table, [units[id_] for id_ in ids]), strict=True)
    off = np.array(ids, object)[~table.booleans("in_service", True)].tolist()
    draft.notes.leave_out(off, f"Generators that {path.name} takes out of service")
    kept = [unit for unit in units.values() if unit.id not in off]
    # Free units would take all the load from those that the table has just priced.
    if all(unit.cost is None for unit in draft.units) and any(unit.cost for unit in kept):
        if unpriced := [unit.id for unit in kept if unit.cost is None and unit.min_mw != unit.max_mw]:
            raise InputError(
                f"{table.source}: generator {listing(unpriced)} has no cost, here or in the network. "
                "Give each one, even if it is 0."
            )
        kept = [replace(unit, cost=unit.cost or Polynomial(0.0)) for unit in kept]
    draft.notes.say(*table.notes())
    repriced = np.array(ids, object)[~table.missing("cost_per_mwh")]
    extra = None if draft.extra_cost is None else draft.extra_cost.drop(columns=repriced, errors="ignore")
    if extra is not None:
        extra = extra.loc[:, extra.columns.isin([unit.id for unit in kept])]
    return replace(draft, units=tuple(kept), extra_cost=extra)


def _identified(table: Table, units: dict[str, Unit], draft: Draft) -> tuple[Table, list[str]]:
    """The rows about units in service, and the id of each."""
    key = next(key for key in ("generator", "name", "bus") if key in table)
    gone = draft.notes.left_out()
    meanings: dict[str, list[str]] = defaultdict(list)
    for unit in draft.units:
        meanings[unit.bus if key == "bus" else unit.name].append(unit.id)
    meanings |= {id_: [id_] for id_ in units if key != "bus"}
    named = table.ids(key).tolist()
    if key == "generator" and "bus" in table:
        # PSS/E knows a machine by its bus and its id there.
        paired = [f"{bus}_{id_}" for bus, id_ in zip(table.ids("bus", ""), named, strict=True)]
        named = [
            pair if pair in units or pair in gone else id_ for pair, id_ in zip(paired, named, strict=True)
        ]
    known = np.array([name in meanings for name in named], bool)
    excused = np.array([name in gone for name in named], bool)
    problem = "has no generator in service. Correct it." if key == "bus" else unknown_id("generator", units)
    table.require(known | excused, key, problem)
    if not known.all():
        table.assumed.append(left_out(table.path.name, "generator", np.array(named, object)[~known].tolist()))
    table, found = table.select(known), [meanings[name] for name in named if name in meanings]
    table.require(
        [len(each) == 1 for each in found], key, "fits several generators. Give a column `generator` of ids."
    )
    ids = [each[0] for each in found]
    table.require(~pd.Index(ids).duplicated(), key, "is listed twice. Keep one row.")
    at_bus = [bus in ("", units[id_].bus) for bus, id_ in zip(table.ids("bus", ""), ids, strict=True)]
    table.require(at_bus, "bus", "is not where the network has this generator. Check its id.")
    return table, ids


def _set_costs(table: Table, ids: list[str], units: dict[str, Unit], draft: Draft) -> None:
    """Replaces each given cost whole, since a term of one curve means nothing in another.

    Only `no_load_cost` may stand alone. It then moves the network's own curve up or down.
    """
    given = ~table.missing("cost_per_mwh")
    for column in _COSTS[1 : 3 - is_no_load(table)]:
        table.require(
            given | table.missing(column), column, "needs a cost_per_mwh beside it. Give the whole cost."
        )
    terms = (
        table.numbers(name, low=0 if name == "quadratic_cost" else -math.inf, default=0).tolist()
        for name in _COSTS
    )
    no_load = ~table.missing("cost_per_hour")
    for row, (id_, is_given, cost) in enumerate(zip(ids, given, map(Polynomial, *terms), strict=True)):
        if is_given:
            units[id_] = _overridden(replace(units[id_], cost=cost), "cost")
            draft.notes.about([id_], f"Generators whose whole cost is from {table.path.name}")
        elif no_load[row]:
            if (own := units[id_].cost) is None:
                table.fail(row, "cost_per_hour", "needs a cost_per_mwh, which the network lacks. Give one.")
            units[id_] = _overridden(
                replace(units[id_], cost=raised(own, cost.constant - own.at(0.0))), "cost"
            )
            draft.notes.about([id_], f"Generators whose cost at no load is from {table.path.name}")


def _set_limits(table: Table, ids: list[str], units: dict[str, Unit], draft: Draft) -> None:
    for column in _LIMITS:
        ramp = column == "ramp_mw"
        values = table.numbers(column, 0 if ramp else -math.inf, default=math.nan, infinite=not ramp)
        for id_, value in zip(ids, values.tolist(), strict=True):
            if not math.isnan(value):
                units[id_] = _overridden(replace(units[id_], **{column: value}), column)
                draft.notes.about([id_], f"Generators whose {column} is from {table.path.name}")
    for row, unit in enumerate(units[id_] for id_ in ids):
        if unit.min_mw > unit.max_mw:
            raise InputError(
                f"{table.where(row)}: generator {unit.id} would have a minimum of {unit.min_mw:g} MW and a "
                f"maximum of {unit.max_mw:g} MW. Give both."
            )


def _overridden(unit: Unit, column: str) -> Unit:
    """Without the network's own figure for the same thing in a day-ahead plan."""
    data = unit.commitment
    if column == "min_mw" and data:
        return replace(unit, commitment=replace(data, min_mw=None))
    if column == "cost" and data:
        return replace(unit, commitment=replace(data, standby_cost=0.0))
    return replace(unit, hourly_ramps=None) if column == "ramp_mw" else unit
