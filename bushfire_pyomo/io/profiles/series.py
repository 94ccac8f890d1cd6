"""The series in a profile's table, which has either a row or a column for each bus, area or generator."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.profiles.aemo import REGIONS, read_mms
from bushfire_pyomo.io.profiles.time_axis import AXES, Axis, read_axis
from bushfire_pyomo.io.tables.columns import Column
from bushfire_pyomo.io.tables.element_ids import known_rows, left_out
from bushfire_pyomo.io.tables.table import Columns, Table, as_id, column_key, read_table
from bushfire_pyomo.network.network import Network

WHOLE_SYSTEM = "system"
SAME_SIZE = 2  # as a ratio of two loads


@dataclass(frozen=True)
class Vocabulary:
    """The elements, units and headings that one sort of profile may use."""

    kinds: Columns  # the column that names each kind of element, also a prefix for headings
    ids: Mapping[str, Mapping[str, str]]  # by kind: from each id, and any other name, to the id
    units: Columns  # the column of values in each unit, also a suffix for headings
    layouts: str  # a sentence for those who gave none of them


@dataclass(frozen=True, eq=False)
class Series:
    """The place in a profile's table of the values for one bus, area or generator, or the system."""

    kind: str
    id: str
    unit: str | None  # None where the heading gives none
    column: Column
    rows: Ints  # of the table, one for each step of the axis


@dataclass(frozen=True, eq=False)
class ProfileTable:
    """A profile's table, with its time axis and the series found in it."""

    table: Table
    axis: Axis
    series: list[Series]

    def values(self, low: float = 0.0, high: float = np.inf) -> Floats:
        """The numbers of all the series, as steps by series."""
        read = dict.fromkeys(series.column for series in self.series)
        columns = {column: self.table.numbers(column, low, high) for column in read}
        return np.column_stack([columns[series.column][series.rows] for series in self.series])

    def require(self, good: Bools, index: int, problem: str) -> None:
        """Fail at the first step at which a series is not `good`."""
        if not good.all():
            series = self.series[index]
            self.table.fail(int(series.rows[good.argmin()]), series.column, problem)


def read_series(
    path: str | Path, words: Vocabulary, network: Network, settings: Settings, notes: list[str]
) -> ProfileTable:
    table = read_mms(Path(path), "area" if "area" in words.kinds else "generator", settings.tables)
    if table is None:
        table = read_table(path, AXES, {**words.kinds, **words.units}, settings.tables)
    kinds = [kind for kind in words.kinds if kind in table]
    whole = False
    if kinds == ["area"] and len(table):
        # The market's files cover all its regions, and a network may lie in only some.
        table = _without(table, "area", set(REGIONS) - words.ids["area"].keys())
        if not set(table.ids("area")) & words.ids["area"].keys():
            _require_whole_system(table, words, network)
            kinds, whole = [], True
    if kinds == ["generator"] and table.heading("generator") == "DUID":
        table = _without(table, "generator", set(table.ids("generator")) - words.ids["generator"].keys())
    if kinds:
        table = table.select(known_rows(table, kinds[0], words.ids[kinds[0]], network))
    axis, steps = read_axis(table, settings, notes)
    if kinds:
        return ProfileTable(table, axis, _by_row(table, kinds[0], words, steps))
    _require_once(table, steps, "")
    series = (_whole_system if whole else _by_column)(table, words, np.argsort(steps))
    return ProfileTable(table, axis, series)


def _without(table: Table, kind: str, foreign: set[str]) -> Table:
    named = table.ids(kind)
    ours = np.array([id_ not in foreign for id_ in named], bool)
    if ours.all() or not ours.any():
        return table
    table.assumed.append(left_out(table.path.name, kind, dict.fromkeys(named[~ours])))
    return table.select(ours)


def _require_whole_system(table: Table, words: Vocabulary, network: Network) -> None:
    """Refuses a region that no bus is in, unless it can stand for an undivided network of its size."""
    regions, areas = list(dict.fromkeys(table.ids("area"))), words.ids["area"]
    remedy = (
        f"The network's areas are: {listing(areas, 12) or 'none'}. Give each bus its region in a column "
        f"`area` of the locations, or remove the column {table.heading('area')} if it is the whole system."
    )
    if len(regions) > 1 or len(areas) > 1 or (areas and regions[0] not in REGIONS):
        raise InputError(f"{table.source}: no bus is in {listing(regions)}. {remedy}")
    if "load_mw" in table:
        peak, own = table.numbers("load_mw").max(), network.load_mw.sum()
        if not own / SAME_SIZE <= peak <= own * SAME_SIZE:
            raise InputError(
                f"{table.source}: no bus is in {regions[0]}, and its peak of {peak:,.6g} MW is too far from "
                f"the network's {own:,.6g} MW to be the whole system's. {remedy}"
            )
    table.assumed.append(
        f"{table.path.name}: its one region, {regions[0]}, is taken to be the whole network."
    )


def _unit(table: Table, words: Vocabulary) -> str:
    units = [unit for unit in words.units if unit in table]
    if len(units) != 1:
        others = [table.heading(column) for column in table.unused()]
        found = f"it is not clear what '{listing(others, 8)}' holds" if others else "it has no values"
        if units:
            found = f"it has both {' and '.join(units)}"
        raise InputError(f"{table.source}: {found}. {words.layouts}")
    return units[0]


def _require_once(table: Table, keys: Ints, what: str) -> None:
    column = "period" if "period" in table else "time"
    table.require(~pd.Series(keys).duplicated().to_numpy(), column, f"is listed twice{what}. Keep one row.")


def _by_row(table: Table, kind: str, words: Vocabulary, steps: Ints) -> list[Series]:
    which, ids = pd.factorize(np.array([words.ids[kind][name] for name in table.ids(kind)], object))
    unit = _unit(table, words)
    _require_once(table, steps * len(ids) + which, f" for one {kind}")
    shape = len(ids), int(steps.max()) + 1
    limits.require_within(
        shape[0] * shape[1], limits.LISTED_CELLS, f"{table.source}: the number of values", "Shorten it."
    )
    rows = np.full(shape, -1)
    rows[which, steps] = np.arange(len(table))
    if (rows < 0).any():
        element, step = np.argwhere(rows < 0)[0]
        raise InputError(
            f"{table.where(int(np.argmax(steps == step)))}: this period or time has no row for {kind} "
            f"{ids[element]}, which others have. Add the row."
        )
    return [Series(kind, id_, unit, unit, each) for id_, each in zip(ids, rows, strict=True)]


def _whole_system(table: Table, words: Vocabulary, rows: Ints) -> list[Series]:
    unit = _unit(table, words)
    return [Series(WHOLE_SYSTEM, "", unit, unit, rows)]


def _by_column(table: Table, words: Vocabulary, rows: Ints) -> list[Series]:
    readings = _heading_readings(words)
    columns = sorted(set(range(len(table.headings))) - {*table.positions.values()})
    matches = {column: readings.get(column_key(as_id(table.headings[column])), set()) for column in columns}
    matches = {column: found for column, found in matches.items() if found}
    if not matches:
        return _whole_system(table, words, rows)
    kinds = [
        kind for kind in words.kinds if all(any(m[0] == kind for m in found) for found in matches.values())
    ]
    if len(kinds) != 1:
        headings = listing(table.headings[column] for column in matches)
        raise InputError(
            f"{table.source}: the headings '{headings}' could be {' or '.join(words.kinds)} ids. "
            f"Keep to one kind, and put it before each, like '{min(words.kinds)} 1'."
        )
    series: dict[str, Series] = {}
    for column, found in matches.items():
        (_, id_, unit), *others = sorted((m for m in found if m[0] == kinds[0]), key=str)
        if others or id_ in series:
            raise InputError(
                f"{table.source}: '{table.heading(column)}' does not name one {kinds[0]} of its own. "
                "Give each one column, headed by its id."
            )
        series[id_] = Series(kinds[0], id_, unit, column, rows)
    prefixes = tuple(column_key(word) for kind, others in words.kinds.items() for word in (kind, *others))
    for column in sorted(set(columns) - set(matches)):
        key = column_key(table.headings[column])
        if key[:1].isdigit() or (key.startswith(prefixes) and any(map(str.isdigit, key))):
            raise InputError(
                f"{table.source}: '{table.heading(column)}' is no {kinds[0]} in service in the network. "
                f"Correct or remove that column. {words.layouts}"
            )
    return list(series.values())


def _heading_readings(words: Vocabulary) -> dict[str, set[tuple[str, str, str | None]]]:
    """What each possible heading means, as (kind, id, unit): `7`, `bus 7`, `Bus_7 (MW)`."""
    suffixes = {"": None} | {
        column_key(word): unit for unit, others in words.units.items() for word in (unit, *others)
    }
    readings: dict[str, set[tuple[str, str, str | None]]] = {}
    for kind, others in words.kinds.items():
        prefixes = ["", *(column_key(word) for word in (kind, *others) if "_" not in word)]
        for name, id_ in words.ids[kind].items():
            if key := column_key(name):
                for prefix in prefixes:
                    for suffix, unit in suffixes.items():
                        readings.setdefault(prefix + key + suffix, set()).add((kind, id_, unit))
    return readings
