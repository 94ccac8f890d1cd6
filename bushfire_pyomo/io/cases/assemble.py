"""A placed network, with everything else that its settings name."""

from dataclasses import replace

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
from bushfire_pyomo.io.weather.read import read_weather
from bushfire_pyomo.risk.layout import Layout


def assemble_case(name: str, settings: Settings, layout: Layout, notes: list[str]) -> Case:
    network = layout.network
    profiles = settings.profiles
    if profiles.start and not (profiles.load or profiles.availability):
        notes.append("profiles.start is not used: the case has no profile.")
    case = Case(
        name=name,
        settings=settings,
        layout=layout,
        areas=read_areas(layout.grid, settings, notes),
        shed_costs=read_shed_costs(settings.shed_costs, network, settings, notes)
        if settings.shed_costs
        else {},
        contingencies=read_contingencies(settings.contingencies, network, settings, notes)
        if settings.contingencies
        else (),
        load_profile=read_load_profile(profiles.load, network, settings, notes) if profiles.load else None,
        availability_profile=(
            read_availability_profile(profiles.availability, network, settings, notes)
            if profiles.availability
            else None
        ),
    )
    return replace(_with_fire_inputs(case, notes), notes=tuple(dict.fromkeys(notes)))


def _with_fire_inputs(case: Case, notes: list[str]) -> Case:
    settings = case.settings
    trips, weather = settings.trip_chances, settings.weather.file
    members, chances = settings.ensemble.folder, settings.ensemble.burn_probability
    spots = settings.observations.fixed_spots
    if members and chances:
        raise InputError("Both an ensemble and a burn-probability raster are given. Keep one.")
    return replace(
        case,
        trip_chances=read_trip_chances(trips, case.network, settings, notes) if trips else {},
        fixed_spots=read_fixed_spots(spots, case.grid, settings, notes) if spots else None,
        weather=read_weather(weather, case.grid, settings, notes) if weather else None,
        ensemble=read_ensemble(members, case, notes) if members else None,
        burn_chances=read_burn_chances(chances, case, notes) if chances else None,
    )
