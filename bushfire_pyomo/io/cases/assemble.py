"""A placed network, with everything else that its settings name."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.cases.shed_costs import read_shed_costs
from bushfire_pyomo.io.contingencies.read import read_contingencies
from bushfire_pyomo.io.fires.ensemble import read_burn_chances, read_ensemble
from bushfire_pyomo.io.geography.areas import read_areas
from bushfire_pyomo.io.geography.fixed_spots import read_fixed_spots
from bushfire_pyomo.io.profiles.read import read_availability_profile, read_load_profile
from bushfire_pyomo.io.risks.by_asset import read_trip_chances
from bushfire_pyomo.io.risks.ignition import read_ignition_risk, risk_file
from bushfire_pyomo.io.weather.read import no_weather, read_weather
from bushfire_pyomo.risk.layout import Layout

Reader = Callable[[str, list[str]], Any]


def assemble_case(
    name: str, settings: Settings, layout: Layout, notes: list[str], watched: bool = False
) -> Case:
    """For a case that is `watched`, a file that changes over time may be unreadable, and is then left out."""
    network, profiles = layout.network, settings.profiles
    if profiles.start and not (profiles.load or profiles.availability or settings.shutoff.ignition_risk):
        notes.append("profiles.start is not used: the case has no profile.")
    if settings.ensemble.folder and settings.ensemble.burn_probability:
        raise InputError("Both an ensemble and a burn-probability raster are given. Keep one.")
    costs, listed = settings.shed_costs, settings.contingencies
    trips, spots = settings.trip_chances, settings.observations.fixed_spots
    case = Case(
        name=name,
        settings=settings,
        layout=layout,
        areas=read_areas(layout.grid, settings, notes),
        shed_costs=read_shed_costs(costs, network, settings, notes) if costs else {},
        contingencies=read_contingencies(listed, network, settings, notes) if listed else (),
        trip_chances=read_trip_chances(trips, network, settings, notes) if trips else {},
        fixed_spots=read_fixed_spots(spots, layout.grid, settings, notes) if spots else None,
        weather=no_weather(layout.grid) if settings.weather.file else None,
    )
    read = {}
    for field, (path, reader) in changing_inputs(case).items():
        with suppress(*[InputError] * watched):
            read[field] = reader(path, notes)
    return replace(case, **read, notes=tuple(dict.fromkeys(notes)))


def changing_inputs(case: Case) -> dict[str, tuple[str, Reader]]:
    """The files that may change over time, each with its reader, by the field of the case that it fills."""
    settings, network = case.settings, case.network
    files: dict[str, tuple[str | None, Reader]] = {
        "load_profile": (
            settings.profiles.load,
            lambda path, notes: read_load_profile(path, network, settings, notes),
        ),
        "availability_profile": (
            settings.profiles.availability,
            lambda path, notes: read_availability_profile(path, network, settings, notes),
        ),
        "ignition_risk": (
            risk_file(settings),
            lambda path, notes: read_ignition_risk(path, case, notes),
        ),
        "weather": (
            settings.weather.file,
            lambda path, notes: read_weather(path, case.grid, settings, notes),
        ),
        "ensemble": (settings.ensemble.folder, lambda path, notes: read_ensemble(path, case, notes)),
        "burn_chances": (
            settings.ensemble.burn_probability,
            lambda path, notes: read_burn_chances(path, case, notes),
        ),
    }
    return {field: (path, reader) for field, (path, reader) in files.items() if path}
