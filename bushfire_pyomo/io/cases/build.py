"""Builds a case from its settings, with the storage and profiles that its network brings."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.case.case import Case, PartProfile
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing, suggestion
from bushfire_pyomo.io.cases.assemble import assemble_case
from bushfire_pyomo.io.geography.layout import read_layout
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.generator_table import with_generator_table
from bushfire_pyomo.io.networks.read import read_draft
from bushfire_pyomo.io.networks.units import Swing
from bushfire_pyomo.io.profiles.own import own_profile
from bushfire_pyomo.io.profiles.read import SeriesProfile, read_load_profile
from bushfire_pyomo.network.network import Network


def build_case(
    name: str, source: Any, settings: Settings, origin: str, notes: list[str], watched: bool = False
) -> Case:
    """`source` is the network's path, name or object. `origin` is where the settings came from."""
    draft = _read_draft(source, settings)
    if draft.shed_costs and "shed_cost" in settings.model_fields_set:
        notes.append("`shed_cost` is not used where the network has its own. A table `shed_costs` would be.")
    settings = _with_implied(settings, draft, notes)
    listed = {unit.id for unit in settings.storage}
    brought = tuple(unit for unit in draft.storage if unit.id not in listed)
    brought += tuple(u for u in draft.spare_storage if all(u.bus != own.bus for own in settings.storage))
    settings = settings.model_copy(update={"storage": brought + settings.storage}) if brought else settings
    network = draft.network()
    _check_storage(settings, network, origin)
    later: list[str] = []
    layout = read_layout(network, settings, later)
    load, availability = _own_profiles(draft, network, settings, later)
    if draft.has_open_limits and (load or settings.profiles.load or settings.storage):
        with suppress(*[InputError] * watched):
            network = draft.network(_swing(layout.network, load, settings))
        layout = replace(layout, network=replace(network, buses=layout.network.buses))
    # `profiles.start` has a use even with no file, where the network has snapshots.
    unpinned = settings.model_copy(update={"profiles": settings.profiles.model_copy(update={"start": None})})
    ratings = _part_profile(draft.rating_mw, "the ratings of lines", draft, settings, later)
    costs = _part_profile(draft.extra_cost, "the costs of generators", draft, settings, later)
    links = _part_profile(draft.link_values, "the limits and costs of links", draft, settings, later)
    only_own = (load or availability or ratings or costs or links) and not (
        settings.profiles.load or settings.profiles.availability
    )
    case = assemble_case(
        name, unpinned if only_own else settings, layout, [*notes, *network.notes, *later], watched
    )
    return replace(
        case,
        settings=settings,
        load_profile=load or case.load_profile,
        availability_profile=availability or case.availability_profile,
        ratings=ratings,
        extra_costs=costs,
        link_values=links,
        shed_costs={**draft.shed_costs, **case.shed_costs},
        reserve_profile=None
        if (reserve := draft.reserve_mw) is None
        else own_profile(reserve, list(reserve), np.zeros(1), "", settings, []),
    )


def _with_implied(settings: Settings, draft: Draft, notes: list[str]) -> Settings:
    """What the network's file implies, for the settings that the case leaves open."""
    implied = dict(draft.settings)
    if settings.ahead_hours and draft.snapshot_minutes:
        implied["period_minutes"] = draft.snapshot_minutes
    implied = {
        key: value for key, value in implied.items() if key not in settings.model_fields_set and value > 0
    }
    notes += [f"`{key}` is {value:,.10g}, to suit the network's file." for key, value in implied.items()]
    return settings.model_copy(update=implied) if implied else settings


def _read_draft(source: Any, settings: Settings) -> Draft:
    named = settings.generators, settings.shed_costs, settings.profiles.load, settings.profiles.availability
    others = settings.contingencies, settings.observations.fixed_spots
    draft = read_draft(source, settings.tables, [Path(path) for path in named + others if path])
    return (
        with_generator_table(draft, Path(settings.generators), settings.tables)
        if settings.generators
        else draft
    )


def _part_profile(
    table: pd.DataFrame | None, what: str, draft: Draft, settings: Settings, notes: list[str]
) -> PartProfile | None:
    if table is None or table.empty:
        return None
    ids, columns = tuple(table.columns.unique(0)), list(map(str, table.columns))
    table, zeros = table.set_axis(columns, axis=1), np.zeros(len(columns))
    return PartProfile(ids, own_profile(table, columns, zeros, what, settings, notes, draft.snapshot_hours))


def _own_profiles(
    draft: Draft, network: Network, settings: Settings, notes: list[str]
) -> list[SeriesProfile | None]:
    """Load and availability, each unless the case names a file in its place."""
    units = [unit.id for unit in network.generators]
    profiles: list[SeriesProfile | None] = []
    for table, file, ids, otherwise, what in (
        (
            draft.load_mw,
            settings.profiles.load,
            list(network.bus_index),
            network.load_mw,
            "the load of buses",
        ),
        (
            draft.availability,
            settings.profiles.availability,
            units,
            np.ones(len(units)),
            "the availability of generators",
        ),
    ):
        if table is not None and file:
            notes.append(
                f"{Path(file).name} gives {what}, in place of all that the network gives by snapshot."
            )
        profiles.append(
            None
            if table is None or file
            else own_profile(table, ids, otherwise, what, settings, notes, draft.snapshot_hours)
        )
    return profiles


def _swing(network: Network, load: SeriesProfile | None, settings: Settings) -> Swing:
    """A unit with no limit must also cover the profile's extremes, and storage at full power."""
    stored = sum(unit.power_mw for unit in settings.storage)
    if settings.profiles.load:
        load = read_load_profile(settings.profiles.load, network, settings, [])
    low, high = load.extremes() if load else (network.load_mw, network.load_mw)
    more_demand = high.clip(min=0).sum() - network.load_mw.clip(min=0).sum()
    more_infeed = network.load_mw.clip(max=0).sum() - low.clip(max=0).sum()
    return Swing(stored + max(more_demand, 0.0), stored + max(more_infeed, 0.0))


def _check_storage(settings: Settings, network: Network, origin: str) -> None:
    repeated = [id_ for id_, count in Counter(unit.id for unit in settings.storage).items() if count > 1]
    if repeated:
        raise InputError(f"{origin}: storage {listing(repeated)} is listed twice. Give each its own id.")
    for unit in settings.storage:
        if unit.bus not in network.bus_index:
            raise InputError(
                f"{origin}: storage {unit.id} is at bus {unit.bus}, which is not in service in the network. "
                f"{suggestion(unit.bus, network.bus_index)}"
            )
