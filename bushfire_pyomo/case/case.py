"""A case: a network placed on a raster, with its settings. Nothing in it refers back to a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, Protocol

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.display import html_table
from bushfire_pyomo.fire.areas import Areas, OneArea
from bushfire_pyomo.fire.ensemble import CellValues, Ensemble
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.reach.weather import Weather
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.contingencies import Contingency
from bushfire_pyomo.risk.layout import Layout

RESTORE_MINUTES = 60.0


class Profile(Protocol):
    """A time series of load by bus, or of availability by generator."""

    def at(self, period: int, time: datetime | None) -> Floats:
        """One value for each bus or generator. Raises InputError where the profile has none."""


class PartProfile(NamedTuple):
    """A time series for some of the lines or generators, in the order of their `ids`."""

    ids: tuple[str, ...]
    profile: Profile


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A network placed on a raster of cells, with its settings. Make one with `load_case`.

    Attributes:
        name: The name of the file, folder or built-in case.
        settings: Every key of the case file, with absolute paths.
        notes: What was assumed or left out, in sentences.
        network: Its `buses`, `lines`, `links` and `generators`, in MW.
        grid: The cells that a fire is mapped on.
        restore_minutes: The time to restore load after an outage, as set or by default.

    The other fields are the package's own, and may change in any release.
    """

    name: str
    settings: Settings  # its paths are absolute
    layout: Layout
    areas: Areas = field(default_factory=OneArea)
    shed_costs: Mapping[str, float] = field(default_factory=dict)  # by bus, where not `shed_cost`
    load_profile: Profile | None = None  # MW at each bus, in place of its `load_mw`
    availability_profile: Profile | None = None  # share of each generator's `max_mw`
    notes: tuple[str, ...] = ()  # everything assumed or left out, the network's notes included
    trip_chances: Mapping[tuple[str, str], float] = field(default_factory=dict)  # where not `trip_chance`
    weather: Weather | None = None
    ensemble: Ensemble | None = None
    burn_chances: CellValues | None = None
    contingencies: tuple[Contingency, ...] = ()  # the user's own
    fixed_spots: Ints | None = None  # the cells whose hotspots are no fire, sorted
    reserve_profile: Profile | None = None  # the spinning reserve that the network's own file asks for
    ignition_risk: Profile | None = None  # by branch; NaN for one that is never switched off
    ratings: PartProfile | None = None  # MW, for the lines whose ratings vary
    link_values: PartProfile | None = None  # the `LINK_VALUES` of each link in which one varies
    extra_costs: PartProfile | None = None  # per MWh, on top of the curves of the units whose costs vary

    @property
    def network(self) -> Network:
        return self.layout.network

    @property
    def grid(self) -> Raster:
        return self.layout.grid

    @property
    def has_profiles(self) -> bool:
        by_part = self.ratings, self.extra_costs, self.link_values
        return any((self.load_profile, self.availability_profile, self.ignition_risk, *by_part))

    @property
    def restore_minutes(self) -> float:
        """How long it takes, after new outages, to move the slower units and bring shed load back."""
        usual = RESTORE_MINUTES if self.grid.geographic else self.settings.period_minutes
        return self.settings.restore_minutes or usual

    def __repr__(self) -> str:
        return f"Case({self.name!r}, {self.network})"

    def _repr_html_(self) -> str:
        rows = self.network.totals() | {
            "Storage units": len(self.settings.storage) or None,
            "Period (minutes)": f"{self.settings.period_minutes:g}",
            "Layout": "schematic"
            if self.layout.schematic
            else "on a map"
            if self.grid.geographic
            else "in cells",
        }
        return html_table(f"Case {self.name}", rows, f"Its notes ({len(self.notes)}) say what was assumed.")
