"""Turns MATPOWER's tables into a network."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.link_costs import priced
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.matpower.case import MatpowerCase
from bushfire_pyomo.io.networks.matpower.extensions import check_extensions
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.ratings import with_real_ratings
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial
from bushfire_pyomo.network.elements import Bus, Line, Link

# For each table of things that stand at buses: what they are called, their status, their buses.
_CONNECTED = {
    "branch": ("Branches", mp.BR_STATUS, (mp.F_BUS, mp.T_BUS)),
    "gen": ("Generators", mp.GEN_STATUS, (mp.GEN_BUS,)),
    "dcline": ("DC lines", mp.DC_STATUS, (mp.F_BUS, mp.T_BUS)),
    "switch": ("Switches", mp.SWITCH_STATE, (mp.F_BUS, mp.T_BUS)),
}
_WIDE_ANGLE = 30
_ID_PREFIXES = {"dcline": "dc", "switch": "sw"}


def draft_from_case(case: MatpowerCase, notes: Notes) -> Draft:
    base_mva = _check_tables(case)
    check_extensions(case, notes)
    reader = _MatpowerReader(case, notes)
    lines = (*map(reader.within_angles, with_real_ratings(list(reader.lines()), notes)), *reader.switches())
    links = tuple(reader.links())
    units, buses = tuple(reader.units()), tuple(reader.buses())
    references = tuple(id_ for id_, kind in reader.bus_types.items() if kind == mp.REF)
    return Draft(buses, lines, units, links, base_mva, references, notes, case)


def _check_tables(case: MatpowerCase) -> float:
    missing = [f"mpc.{name}" for name in ("bus", "gen", "branch") if name not in case.tables]
    if missing or case.base_mva is None:
        raise InputError(f"it lacks {listing(missing) or 'mpc.baseMVA'}. Give a complete MATPOWER case.")
    for name, width in mp.WIDTHS.items():
        if (found := case.table(name).shape[1]) < width:
            raise InputError(
                f"{case.place(name, 0)}: it has {found} columns, and MATPOWER's format has at least {width}. "
                "Add the rest."
            )
    units, costs = len(case.table("gen")), len(case.table("gencost"))
    if costs not in (0, units, 2 * units):
        raise InputError(f"mpc.gencost has {costs} rows for {units} generators. Give one for each.")
    links, costs = len(case.table("dcline")), len(case.table("dclinecost"))
    if links and costs not in (0, links):
        raise InputError(f"mpc.dclinecost has {costs} rows for {links} DC lines. Give one for each.")
    return case.base_mva


class _MatpowerReader:
    """The reader of a MATPOWER case's tables into buses, lines, links and units."""

    def __init__(self, case: MatpowerCase, notes: Notes) -> None:
        self.case = case
        self.notes = notes
        self.standing_loss_mw: dict[str, float] = defaultdict(float)
        self.blanket_angle = _blanket_angle(case)
        ids = []
        for index, row in enumerate(case.table("bus").tolist()):
            with at(case.place("bus", index)):
                ids.append(_bus_id(row[mp.BUS_I]))
                if row[mp.BUS_TYPE] == mp.UNTYPED:
                    notes.about(ids[-1:], "Buses of type 0 are read as type 1")
                elif row[mp.BUS_TYPE] not in (mp.PQ, mp.PV, mp.REF, mp.ISOLATED):
                    raise InputError(f"the bus type is {row[mp.BUS_TYPE]:g}. Give 1, 2, 3 or 4.")
        if repeated := [id_ for id_, count in Counter(ids).items() if count > 1]:
            raise InputError(f"bus {listing(repeated)} is listed twice in mpc.bus. Give each its own number.")
        self.bus_types = dict(zip(ids, case.table("bus")[:, mp.BUS_TYPE].tolist(), strict=True))
        self.live = {id_ for id_, kind in self.bus_types.items() if kind != mp.ISOLATED}

    def buses(self) -> Iterator[Bus]:
        table, names = self.case.table("bus"), self._names("bus")
        isolated = table[:, mp.BUS_TYPE] == mp.ISOLATED
        left_out = f"Isolated buses (type 4) are left out, with {table[isolated, mp.PD].sum():,g} MW of load"
        for index, (id_, row) in enumerate(zip(self.bus_types, table.tolist(), strict=True)):
            if isolated[index]:
                self.notes.leave_out([id_], left_out)
                continue
            with at(self.case.place("bus", index)):
                shunt = row[mp.GS] + self.standing_loss_mw[id_]
                yield Bus(id_, row[mp.PD], shunt, name=names[index], area=f"{row[mp.BUS_AREA]:.15g}")

    def lines(self) -> Iterator[Line]:
        names = self._names("branch")
        for index, row, (start, end) in self._in_service("branch"):
            with at(self.case.place("branch", index)):
                line = Line(str(index + 1), start, end, row[mp.BR_X] * (row[mp.TAP] or 1), row[mp.RATE_A])
                emergency = row[mp.RATE_B] if row[mp.RATE_B] > 0 else None
                yield replace(
                    line, shift_degrees=row[mp.SHIFT], name=names[index], emergency_rating_mw=emergency
                )

    def within_angles(self, line: Line) -> Line:
        """The line, rated by its angle limits too: in a DC model they limit its flow."""
        index = int(line.id) - 1
        if self.blanket_angle:
            self.notes.say(
                f"Every branch has an angle limit of {self.blanket_angle:g}°, which is taken for a "
                "placeholder and not applied."
            )
            return line
        limits = self.case.table("branch")[index, mp.ANGMIN : mp.ANGMAX + 1].tolist()
        # As in MATPOWER, 0 means no limit. Nor does a half turn or more limit anything.
        room = [
            sign * (limit - line.shift_degrees)
            for sign, limit in zip((-1, 1), limits, strict=False)
            if limit and sign * limit < 180
        ]
        if not room or not line.reactance_pu:
            return line
        if min(room) <= 0:
            raise InputError(
                f"{self.case.place('branch', index)}: its angle limits force power through it, which "
                "a rating cannot do. Widen them."
            )
        mw = math.radians(min(room)) * (self.case.base_mva or 0) / abs(line.reactance_pu)
        if mw < line.rating_mw:
            self.notes.about([line.id], "Branches rated by their tighter angle limit, in both directions")
        emergency = line.emergency_rating_mw and min(line.emergency_rating_mw, mw)
        return replace(line, rating_mw=min(line.rating_mw, mw), emergency_rating_mw=emergency)

    def switches(self) -> Iterator[Line]:
        """The closed switches in PowerModels' table, whose last two columns are optional."""
        for index, row, (start, end) in self._in_service("switch"):
            id_ = f"sw{index + 1}"
            if len(row) > mp.SWITCH_STATUS and row[mp.SWITCH_STATUS] == 0:
                self.notes.leave_out([id_], "Switches out of service are left out")
                continue
            self.notes.about([id_], "Closed switches are lines with no reactance")
            with at(self.case.place("switch", index)):
                rating = row[mp.SWITCH_RATING] if len(row) > mp.SWITCH_RATING else 0
                yield Line(id_, start, end, 0.0, rating or math.inf)

    def links(self) -> Iterator[Link]:
        costs = self.case.table("dclinecost").tolist()
        for index, row, (start, end) in self._in_service("dcline"):
            with at(self.case.place("dcline", index)):
                link = Link(f"dc{index + 1}", start, end, row[mp.DC_PMIN], row[mp.DC_PMAX], row[mp.LOSS1])
            if costs:
                with at(self.case.place("dclinecost", index)):
                    link = priced(link, _cost(costs[index], link.id, self.notes))
            if row[mp.LOSS0]:
                self.standing_loss_mw[end] += row[mp.LOSS0]
                self.notes.about([link.id], "DC lines whose constant loss is drawn at their to-bus")
            if link.loss and link.min_mw < 0:
                self.notes.about(
                    [link.id], "DC lines whose loss, as in MATPOWER, is a gain when they reverse"
                )
            yield link

    def units(self) -> Iterator[Unit]:
        names, costs = self._names("gen"), self.case.table("gencost").tolist()
        if len(costs) > len(names):
            self.notes.say("Costs of reactive power play no part in the plan.")
        for index, row, (bus,) in self._in_service("gen"):
            cost = commitment = None
            if costs:
                with at(self.case.place("gencost", index)):
                    cost = _cost(costs[index], index + 1, self.notes)
                start, stop = costs[index][mp.STARTUP], costs[index][mp.SHUTDOWN]
                if (start or stop) and row[mp.PMIN] >= 0:
                    commitment = Commitment(start_costs=((0.0, start),), stop_cost=stop)
                    self.notes.say("Start-up and shut-down costs apply only with --commit.")
            ramp = row[mp.RAMP_10] if len(row) > mp.RAMP_10 and row[mp.RAMP_10] > 0 else None
            if ramp == math.inf:
                span = abs(row[mp.PMAX]) + abs(row[mp.PMIN])
                ramp = span if span < math.inf else None
            yield Unit(
                str(index + 1),
                bus,
                row[mp.PMIN],
                row[mp.PMAX],
                cost,
                ramp,
                names[index],
                commitment=commitment,
            )

    def _in_service(self, table: str) -> Iterator[tuple[int, list[float], list[str]]]:
        """The position, values and buses of each row that is on, at buses that are on."""
        kind, status, columns = _CONNECTED[table]
        for index, row in enumerate(self.case.table(table).tolist()):
            id_ = f"{_ID_PREFIXES.get(table, '')}{index + 1}"
            with at(self.case.place(table, index)):
                buses = [_bus_id(row[column]) for column in columns]
                if unknown := [bus for bus in buses if bus not in self.bus_types]:
                    raise InputError(f"mpc.bus has no bus {unknown[0]}. Add it or correct the number.")
                if math.isnan(row[status]) or (table == "branch" and row[status] not in (0, 1)):
                    raise InputError(f"the status is {row[status]:g}. Give 1 for in service or 0 for out.")
            if self.notes.keeps(kind, id_, row[status] > 0, buses, self.live):
                yield index, row, buses

    def _names(self, table: str) -> list[str]:
        count, names = len(self.case.table(table)), self.case.names.get(f"{table}_name")
        if names is not None and len(names) != count:
            self.notes.say(f"mpc.{table}_name has {len(names)} names for {count} rows, so it is not used.")
            names = None
        return names or [""] * count


def _blanket_angle(case: MatpowerCase) -> float | None:
    """The one wide angle limit that converters and PGLib give all branches where the source has none."""
    limits = np.unique(np.abs(case.table("branch")[:, mp.ANGMIN : mp.ANGMAX + 1]).round(2))
    return float(limits[0]) if len(limits) == 1 and _WIDE_ANGLE <= limits[0] < 360 else None


def _bus_id(number: float) -> str:
    if not number.is_integer():
        raise InputError(f"the bus number is {number:g}. Give a whole number.")
    return str(int(number))


def _cost(row: list[float], id_: object, notes: Notes) -> Cost:
    if row[mp.MODEL] not in (mp.PW_LINEAR, mp.POLYNOMIAL):
        raise InputError(f"the cost model is {row[mp.MODEL]:g}. Give 1 for piecewise or 2 for polynomial.")
    needed = row[mp.NCOST] * (2 if row[mp.MODEL] == mp.PW_LINEAR else 1)
    given = row[mp.COST :]
    if not (row[mp.NCOST].is_integer() and 0 <= needed <= len(given)):
        raise InputError(f"n is {row[mp.NCOST]:g}, which does not match the values after it. Correct n.")
    if np.nan_to_num(given[int(needed) :]).any():
        notes.about([id_], "Costs with more values than their n, where the rest is padding as in MATPOWER")
    values = given[: int(needed)]
    if row[mp.MODEL] == mp.PW_LINEAR:
        return Piecewise(tuple(dict.fromkeys(zip(values[::2], values[1::2], strict=True))))
    *higher, quadratic, linear, constant = [0.0, 0.0, 0.0, *values]
    if any(higher):
        raise InputError("the cost has a cubic or higher term. Give it as a piecewise cost (model 1).")
    return Polynomial(linear, quadratic, constant)
