"""Load and availability that change from period to period."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.profiles.series import WHOLE_SYSTEM, ProfileTable, Vocabulary, read_series
from bushfire_pyomo.io.profiles.time_axis import Axis
from bushfire_pyomo.io.tables.element_ids import BUS, GENERATOR
from bushfire_pyomo.network.network import Network

LOAD_UNITS = {
    "load_mw": ["mw", "demand_mw", "total_mw", "totaldemand", "operational_demand"],
    "factor": ["load_factor", "scale", "scaling", "multiplier"],
}
AVAILABILITY_UNITS = {
    "share": ["availability", "factor", "p_max_pu"],
    "available_mw": ["mw", "availability_mw"],
}
# Load this many times above or below the network's own is more likely in another unit.
DOUBTFUL_RATIO = 5
# Files round a unit's capacity and its output differently.
CAPACITY_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class SeriesProfile:
    """A profile in which each bus or generator is its weight times the series that it follows."""

    axis: Axis
    values: Floats  # steps by series
    follows: Ints  # −1 for one that follows no series, and keeps its weight
    weights: Floats

    def at(self, period: int, time: datetime | None) -> Floats:
        return self.weights * np.append(self.values[self.axis.row(period, time)], 1.0)[self.follows]

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the most that each bus or generator ever has."""
        ends = [
            self.weights * np.append(end, 1.0)[self.follows]
            for end in (self.values.min(0), self.values.max(0))
        ]
        return np.minimum(*ends), np.maximum(*ends)


def read_load_profile(
    path: str | Path, network: Network, settings: Settings, notes: list[str]
) -> SeriesProfile:
    """The profile of MW at each bus. Adds to `notes` whatever it assumed or left out."""
    members: dict[str, dict[str, list[int]]] = {
        "bus": {bus.id: [index] for index, bus in enumerate(network.buses) if bus.inside is None},
        "area": {},
        WHOLE_SYSTEM: {"": list(range(len(network.buses)))},
    }
    for index, bus in enumerate(network.buses):
        if bus.area:
            members["area"].setdefault(bus.area, []).append(index)
    words = Vocabulary(
        {**BUS, "area": ["area_id", "region", "region_id"]},
        {kind: {id_: id_ for id_ in members[kind]} for kind in ("bus", "area")},
        LOAD_UNITS,
        "Give one column load_mw or factor for the whole system, or columns like 'bus 7 MW' or "
        f"'area 2 factor'. The network's areas are: {listing(members['area'], 12) or 'none'}. To use others, "
        "give each bus an `area` in the locations or the network file, and head the columns to match.",
    )
    found = read_series(path, words, network, settings, notes)
    values = found.values(low=-np.inf)
    follows, weights = np.full(len(network.buses), -1), network.load_mw.copy()
    for index, series in enumerate(found.series):
        buses = members[series.kind][series.id]
        base = network.load_mw[buses].sum()
        follows[buses] = index
        if series.unit != "factor" and series.kind == "bus":
            weights[buses] = 1.0
        elif series.unit != "factor" and base > 0:
            weights[buses] /= base
        elif series.unit != "factor":
            problem = f"cannot be shared out: the network has no load in that {series.kind}. Give MW by bus."
            found.require(values[:, index] == 0, index, problem)
        # Where the network nets generation into a bus's load, its profile may too.
        if not (series.kind == "bus" and series.unit != "factor" and base < 0):
            found.require(values[:, index] >= 0, index, "is negative. Give 0 or more.")
    _report_load(found, values, follows, weights, network, notes)
    return SeriesProfile(found.axis, values, follows, weights)


def _report_load(
    found: ProfileTable, values: Floats, follows: Ints, weights: Floats, network: Network, notes: list[str]
) -> None:
    name, moved = found.table.path.name, follows >= 0
    totals = values @ np.bincount(follows[moved], weights[moved], len(found.series))
    base = network.load_mw[moved].sum()
    finding = f"{totals.min():,.6g} to {totals.max():,.6g} MW where the network has {base:,.6g} MW"
    bare = any(series.unit is None for series in found.series)
    if bare and base > 0 and not base / DOUBTFUL_RATIO <= totals.max() <= base * DOUBTFUL_RATIO:
        raise InputError(
            f"{found.table.source}: the headings give no unit, and as MW they come to {finding}. "
            "End each heading with MW or factor."
        )
    kind = found.series[0].kind
    shared = kind != "bus" and any(series.unit != "factor" for series in found.series)
    notes.append(
        f"{name} gives load {'for the whole' if kind == WHOLE_SYSTEM else 'by'} {kind}"
        f"{', read as MW' if bare else ''}: {finding}."
        f"{' It is shared out in proportion to the load at each bus.' if shared else ''}"
    )
    if kept := [bus.id for bus, given in zip(network.buses, moved, strict=True) if bus.load_mw and not given]:
        notes.append(f"{name} does not cover bus {listing(kept)}, whose load stays as in the network.")
    notes += found.table.notes()


def read_availability_profile(
    path: str | Path, network: Network, settings: Settings, notes: list[str]
) -> SeriesProfile:
    """The share of each generator's `max_mw`. Adds to `notes` whatever it assumed or left out."""
    positions = {generator.id: index for index, generator in enumerate(network.generators)}
    counts = Counter(generator.name for generator in network.generators)
    names = {unit.name: unit.id for unit in network.generators if unit.name and counts[unit.name] == 1}
    layouts = (
        "Give columns generator and share or available_mw, or columns like 'gen 3 share' or 'gen 3 MW'. "
        f"The network's generators are: {listing(positions) or 'none'}."
    )
    ids = {"generator": names | {id_: id_ for id_ in positions}}
    found = read_series(
        path, Vocabulary(GENERATOR, ids, AVAILABILITY_UNITS, layouts), network, settings, notes
    )
    name = found.table.path.name
    if found.series[0].kind == WHOLE_SYSTEM:
        raise InputError(f"{found.table.source}: it names no generator. {layouts}")
    values = found.values(high=1 if all(series.unit == "share" for series in found.series) else np.inf)
    bare = [index for index, series in enumerate(found.series) if series.unit is None]
    # Values up to 100 could be percentages, but not in RTS-GMLC's layout of Year, Month, Day and Period.
    most_share = 1 if "year" in found.table else 100
    bare_unit = "available_mw" if bare and values[:, bare].max() > most_share else "share"
    if bare:
        notes.append(f"{name}: headings with no unit are read as {bare_unit}.")
    follows = np.full(len(positions), -1)
    for index, series in enumerate(found.series):
        follows[positions[series.id]] = index
        if (series.unit or bare_unit) == "share":
            problem = "is above 1. Give a share from 0 to 1, or end the heading with MW."
            found.require(values[:, index] <= 1, index, problem)
        else:
            most = network.generators[positions[series.id]].max_mw
            problem = f"is above the {most:g} MW of generator {series.id}. Lower it, or raise that maximum."
            found.require(values[:, index] <= most * (1 + CAPACITY_TOLERANCE), index, problem)
            values[:, index] = np.minimum(values[:, index] / (most or 1), 1)
    notes.append(
        f"{name} covers {len(found.series):,} of {len(positions):,} generators. Any other is fully available."
    )
    notes += found.table.notes()
    return SeriesProfile(found.axis, values, follows, np.ones(len(positions)))
