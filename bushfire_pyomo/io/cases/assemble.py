"""A placed network, with everything else that its settings name."""

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.io.cases.shed_costs import read_shed_costs
from bushfire_pyomo.io.geography.areas import read_areas
from bushfire_pyomo.io.profiles.read import read_availability_profile, read_load_profile
from bushfire_pyomo.risk.layout import Layout


def assemble_case(name: str, settings: Settings, layout: Layout, notes: list[str]) -> Case:
    network = layout.network
    profiles = settings.profiles
    if profiles.start and not (profiles.load or profiles.availability):
        notes.append("profiles.start is not used: the case has no profile.")
    return Case(
        name=name,
        settings=settings,
        layout=layout,
        areas=read_areas(layout.grid, settings, notes),
        shed_costs=read_shed_costs(settings.shed_costs, network, settings, notes)
        if settings.shed_costs
        else {},
        load_profile=read_load_profile(profiles.load, network, settings, notes) if profiles.load else None,
        availability_profile=(
            read_availability_profile(profiles.availability, network, settings, notes)
            if profiles.availability
            else None
        ),
        notes=tuple(dict.fromkeys(notes)),
    )
