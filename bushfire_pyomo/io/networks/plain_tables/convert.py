"""Turns plain tables of buses, lines, generators and links into a network."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.commitment_table import with_commitment
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.link_costs import priced
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.plain_tables.layout import LOCATION_COLUMNS, find_tables
from bushfire_pyomo.io.networks.ratings import with_real_ratings
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.io.tables.table import Table
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Line, Link

BASE_MVA = 100.0


def draft_from_tables(path: Path, settings: TableSettings, companions: Collection[Path]) -> Draft:
    notes = Notes()
    tables = find_tables(path, settings, notes, companions)
    reader = _TableReader(tables["buses"], notes)
    buses, references = reader.buses()
    lines = with_real_ratings(list(reader.lines(tables["lines"])), notes)
    units = reader.units(tables["generators"])
    links = tuple(reader.links(tables["links"])) if "links" in tables else ()
    reader.check_loose_buses([table for kind, table in tables.items() if kind != "buses"])
    for table in tables.values():
        notes.say(*table.notes())
    return Draft(tuple(buses), lines, tuple(units), links, BASE_MVA, references, notes)


def _of_type(table: Table, *names: str) -> Bools:
    """Which buses have one of these MATPOWER types. A column of other labels says nothing."""
    types = [text.casefold() for text in table.ids("bus_type", "")]
    coded = set(types) <= {"", "0", "1", "2", "3", "4", "pq", "pv", "ref", "slack", "none", "isolated"}
    return np.array([coded and text in names for text in types], bool)


class _TableReader:
    """The reader of plain tables into buses, lines, units and links."""

    def __init__(self, buses: Table, notes: Notes) -> None:
        self.notes = notes
        self.declared = set(buses.ids("bus", unique=True))
        self.bus_table, self.bus_ids = self._in_service(buses, "bus")
        kv = self.bus_table.numbers("kv", low=0, default=math.nan)
        self.kv = dict(zip(self.bus_ids, kv.tolist(), strict=True))

    def buses(self) -> tuple[list[Bus], tuple[str, ...]]:
        table = self.bus_table
        # The same file may serve as the locations, which are read elsewhere.
        table.used.update(table.positions[name] for name in LOCATION_COLUMNS if name in table)
        self.notes.about(
            np.array(self.bus_ids)[table.missing("load_mw")], "Buses with an empty load have none"
        )
        powers = (
            table.numbers(name, default=0).tolist() for name in ("load_mw", "shunt_mw", "fixed_generation_mw")
        )
        buses = list(map(Bus, self.bus_ids, *powers, table.text("name", ""), table.ids("area", "")))
        references = table.booleans("reference", False) | _of_type(table, "3", "ref", "slack")
        return buses, tuple(buses[row].id for row in np.flatnonzero(references))

    def lines(self, table: Table) -> Iterator[Line]:
        table, ids = self._in_service(table, "line", "from_bus", "to_bus")
        self._note_absent(table, "rating_mw", "no line has a limit")
        taps = table.numbers("tap_ratio", low=0, default=1)
        columns = (
            ids,
            table.ids("from_bus"),
            table.ids("to_bus"),
            (self._reactances(table) * np.where(taps == 0, 1, taps)).tolist(),
            table.numbers("rating_mw", low=0, default=math.inf, infinite=True).tolist(),
            table.numbers("shift_degrees", default=0).tolist(),
            table.text("name", ""),
        )
        emergency = table.numbers("emergency_rating_mw", low=0, default=0, infinite=True).tolist()
        for row, values in enumerate(zip(*columns, strict=True)):
            with at(table.where(row)):
                yield replace(Line(*values), emergency_rating_mw=emergency[row])

    def _reactances(self, table: Table) -> Floats:
        """Each line's reactance in per unit, whether its row gives per unit or ohms."""
        given = [name for name in ("reactance_pu", "reactance_ohm") if name in table]
        if not given:
            raise InputError(f"{table.source}: there is no column reactance_pu or reactance_ohm. Add one.")
        in_pu, in_ohm = ~table.missing("reactance_pu"), ~table.missing("reactance_ohm")
        table.require(
            in_pu | in_ohm, given[0], "gives no reactance. Give this line one, in per unit or ohms."
        )
        table.require(~(in_pu & in_ohm), given[0], "is also given in ohms. Keep one of the two.")
        bases = table.numbers("base_mva", default=BASE_MVA)
        table.require(bases > 0, "base_mva", "is not positive. Give the base of the per-unit reactance.")
        base_matters = in_ohm.any() or "shift_degrees" in table
        if in_pu.any() and base_matters and table.missing("base_mva")[in_pu].any():
            self.notes.say(f"Per-unit reactances with no base_mva are taken to be on {BASE_MVA:g} MVA.")
        reactances = table.numbers("reactance_pu", default=0) * BASE_MVA / bases
        if in_ohm.any():
            ohmic = table.select(in_ohm)
            start, end = (
                np.array([self.kv[bus] for bus in ohmic.ids(side)]) for side in ("from_bus", "to_bus")
            )
            kv = ohmic.numbers("kv", low=0, default=math.nan)
            kv = np.where(np.isnan(kv) & (start == end), start, kv)
            ohmic.require(
                kv > 0, "reactance_ohm", "needs a voltage. Give this line a kv, or both its buses the same."
            )
            reactances[in_ohm] = ohmic.numbers("reactance_ohm") * BASE_MVA / kv**2
        return reactances

    def units(self, table: Table) -> list[Unit]:
        table, ids = self._in_service(table, "generator", "bus")
        self._note_absent(table, "min_mw", "every generator can fall to 0 MW")
        low = table.numbers("min_mw", default=0, infinite=True)
        high = table.numbers("max_mw", low=0, infinite=True)
        table.require(low <= high, "min_mw", "is above the maximum. Correct one.")
        has_costs = any(name in table for name in ("cost_per_mwh", "quadratic_cost", "cost_per_hour"))
        linear = table.numbers("cost_per_mwh", default=None if has_costs else 0)
        quadratic = table.numbers("quadratic_cost", low=0, default=0)
        constant = table.numbers("cost_per_hour", default=0)
        terms = zip(linear.tolist(), quadratic.tolist(), constant.tolist(), strict=True)
        costs = (Polynomial(*each) if has_costs else None for each in terms)
        given = table.numbers("ramp_mw", low=0, default=math.nan).tolist()
        ramps = (None if math.isnan(ramp) else ramp for ramp in given)
        columns = ids, table.ids("bus"), low.tolist(), high.tolist(), costs, ramps, table.text("name", "")
        return with_commitment(table, list(map(Unit, *columns)))

    def links(self, table: Table) -> Iterator[Link]:
        table, ids = self._in_service(table, "link", "from_bus", "to_bus")
        high, loss = table.numbers("max_mw"), table.numbers("loss", low=0, high=1, default=0)
        table.require(loss < 1, "loss", "is all of the flow. Give a share, such as 0.03.")
        unstated = table.missing("min_mw")
        self.notes.about(np.array(ids)[unstated], "Links with no min_mw carry power one way")
        low = table.numbers("min_mw", default=0)
        table.require(low <= high, "max_mw", "is below the minimum. Correct one.")
        self.notes.about(
            np.array(ids)[(low < 0) & (loss > 0)], "Links whose loss is a gain when they reverse"
        )
        ends = table.ids("from_bus"), table.ids("to_bus")
        links = map(Link, ids, *ends, low.tolist(), high.tolist(), loss.tolist(), table.text("name", ""))
        return map(priced, links, map(Polynomial, table.numbers("cost_per_mwh", default=0).tolist()))

    def check_loose_buses(self, others: list[Table]) -> None:
        """Notes the buses that no other table names, and refuses one that is a total or a footnote."""
        columns = ("bus", "from_bus", "to_bus")
        named = {
            bus for table in others for column in columns if column in table for bus in table.ids(column)
        }
        table, ids = self.bus_table, np.array(self.bus_ids, object)
        loose = np.array([bus not in named for bus in ids], bool)
        load = table.numbers("load_mw", default=0)
        is_total = (load != 0) & np.isclose(2 * load, load.sum(), rtol=1e-3)
        is_total |= np.array(["total" in bus.lower() for bus in ids], bool)
        table.require(
            ~(loose & (is_total | table.missing("load_mw"))),
            "bus",
            "is joined to nothing, and looks like a total or a footnote. Remove the row, or connect it.",
        )
        self.notes.about(ids[loose], "Buses that no line, link or generator names")

    def _in_service(self, table: Table, kind: str, *bus_columns: str) -> tuple[Table, list[str]]:
        """The rows that are on, at buses that are on, and their ids."""
        if kind in table:
            ids = table.ids(kind, unique=True)
        else:
            prefix = "dc" if kind == "link" else ""
            ids = np.array([f"{prefix}{row + 1}" for row in range(len(table))], object)
            self._note_absent(table, kind, f"its rows are numbered from {prefix}1")
        live = table.booleans("in_service", None if "in_service" in table else True)
        if kind == "bus":
            live &= ~_of_type(table, "4", "none", "isolated")
        for column in bus_columns:
            buses = table.ids(column)
            table.require(
                [bus in self.declared for bus in buses], column, "is not among the buses. Correct it."
            )
            live &= np.array([bus in self.kv for bus in buses], bool)
        if len(bus_columns) == 2:
            table.require(
                table.ids("from_bus") != table.ids("to_bus"), "to_bus", "is also the from-bus. Correct one."
            )
        self.notes.leave_out(ids[~live], "Out of service, or at a bus that is, and left out", f"{kind} ")
        return table.select(live), ids[live].tolist()

    def _note_absent(self, table: Table, column: str, consequence: str) -> None:
        if column not in table:
            self.notes.say(f"{Path(table.source).name} has no column {column}, so {consequence}.")
