"""Every setting of a case, with its default and its range. The case file has these same keys."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, suggestion

CASE_FORMAT = 1

ModelName = Literal["nodal", "blind", "paper", "recourse"]
SecurityName = Literal["none", "n-1", "proximity", "credible"]
FormulationName = Literal["auto", "ptdf", "angle"]
LearnerName = Literal["bayes", "adaptive", "likelihood-ratio", "average", "naive"]
ForecastName = Literal["moore", "reach"]


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("give the lower end first")
    return bounds


# Strict, so that `true` or "5" is never taken for a number.
Positive = Annotated[float, Field(gt=0, strict=True)]
NotNegative = Annotated[float, Field(ge=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
OpenShare = Annotated[float, Field(gt=0, lt=1, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Whole = Annotated[int, Field(ge=0, strict=True)]
Range = Annotated[tuple[Share, Share], AfterValidator(_ordered)]
Id = Annotated[str, Field(coerce_numbers_to_str=True)]


class SettingsSection(BaseModel):
    """A table of the case file, which refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        """Only what differs from its default."""
        for name, field in type(self).model_fields.items():
            if (value := getattr(self, name)) != field.default:
                yield (
                    name,
                    f"{len(value):,} entries" if isinstance(value, tuple) and len(value) > 3 else value,
                )


class GridSettings(SettingsSection):
    """The raster that fires are mapped on, and its areas."""

    columns: Count | None = None
    rows: Count | None = None
    cell_metres: Positive | None = None  # 1,000 where locations are geographic
    margin_km: Positive = 100.0  # how far a geographic grid reaches past the network
    clearance: Annotated[Whole, Field(le=limits.CLEARANCE)] = 1
    areas: str | None = None
    area_field: str | None = None
    unburnable: tuple[Id, ...] = ()
    reignite: bool = False


class SimulationSettings(SettingsSection):
    """The origins, probabilities and length of simulated fires."""

    origins: Count | Annotated[tuple[tuple[Count, Count], ...], Field(min_length=1)] = 1
    placement: Literal["near-network", "anywhere", "one-per-area"] = "near-network"
    spread: Range = (0.2, 0.6)
    containment: Range = (0.1, 0.4)
    changes: Whole | None = None  # of each probability in each area; by default one in 24 periods
    periods: Annotated[Count, Field(le=limits.PERIODS)] = 96
    seed: Whole = 0

    def lasting(self, periods: int) -> "SimulationSettings":
        """Shorter or longer, with changes as frequent as before."""
        changes = self.changes and self.changes * periods // self.periods
        return self.model_copy(update={"periods": periods, "changes": changes})

    def described(self) -> str:
        spread, containment = (
            f"{a:g}" if a == b else f"{a:g} to {b:g}" for a, b in (self.spread, self.containment)
        )
        changes = "" if self.changes is None else f", each changing {self.changes:,} times"
        rates = f"spread {spread}, containment {containment}{changes}"
        return f"The fire is simulated with seed {self.seed}: {rates}."


class ObservationSettings(SettingsSection):
    """The files of an observed fire, and how to read their times."""

    file: str | tuple[str, ...] | None = None  # a file or folder, or several
    time_field: str | None = None
    time_zone: str | None = None  # of times that name none; UTC by default
    start: str | None = None  # the time of period 1, for rasters that hold no times of their own
    time_unit: Literal["seconds", "minutes", "hours", "days"] | None = None  # of an arrival-time raster
    burn_hours: Positive = 24.0
    min_confidence: Annotated[NotNegative, Field(le=100)] = 0.0
    find_fixed_spots: Annotated[bool, Field(strict=True)] = True
    fixed_spots: str | None = None  # a table of places whose hotspots are no fire

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if isinstance(self.file, str) else self.file or ()


class WeatherSettings(SettingsSection):
    """The weather's file, with units and a sense for columns whose headings do not give them."""

    file: str | None = None
    wind_unit: Literal["km/h", "m/s", "knots", "mph"] | None = None
    wind_direction: Literal["from", "to"] | None = None
    temperature_unit: Literal["C", "F", "K"] | None = None


def _as_several(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


def _as_text(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value


def _searchable(value: str) -> str:
    try:
        re.compile(value[1:-1] if is_pattern(value) else "")
    except re.error as error:
        raise ValueError(f"give a regular expression between the slashes of {value} ({error})") from None
    return value


def is_pattern(value: str) -> bool:
    return len(value) > 2 and value[0] == value[-1] == "/"


Names = Annotated[tuple[Id, ...], BeforeValidator(_as_several)]
Value = Annotated[Id, BeforeValidator(_as_text), AfterValidator(_searchable)]


class RuleSettings(SettingsSection):
    """What it means for a row that one of these fields has one of these values."""

    field: Annotated[Names, Field(min_length=1)]
    values: Annotated[tuple[Value, ...], BeforeValidator(_as_several), Field(min_length=1)]
    means: Literal["fire", "no fire", "settled", "out", "unburnt", "unclear"]
    shape: Literal["area", "point"] | None = None


class SourceSettings(SettingsSection):
    """One publisher's files of fire or weather: how to know them, and what their fields mean."""

    name: str
    holds: Literal["hotspots", "incidents", "perimeters", "weather"]
    recognised_by: Annotated[Names, Field(min_length=1)]  # fields, each with any other spellings after a |
    snapshot: Annotated[bool, Field(strict=True)] = False
    time: Names = ()  # the first of these that a row has
    clock: str | None = None
    elapsed_minutes: str | None = None
    time_zone: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    missing: Names = ()
    columns: dict[str, Names] = {}  # the publisher's headings, by ours
    pixel_km: Positive | None = None
    outlines: Annotated[bool, Field(strict=True)] = False  # whether a closed line stands for the area in it
    rules: tuple[RuleSettings, ...] = ()
    otherwise: Literal["fire", "no fire", "common words"] = "common words"


class EnsembleSettings(SettingsSection):
    """A forecast from the user's own simulator: a folder of members, or a raster of chances."""

    folder: str | None = None
    time_unit: Literal["seconds", "minutes", "hours", "days"] | None = None  # of the members' arrival times
    start: str | None = None  # when the simulation begins; by default, when the plan is made
    burn_probability: str | None = None
    probability_hours: Positive | None = None  # that those chances are for; by default the planned period


class TableSettings(SettingsSection):
    """The conventions that a table cannot state itself."""

    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class LearningSettings(SettingsSection):
    """The learners' priors and thresholds."""

    prior_spread: OpenShare = 0.4
    prior_containment: OpenShare = 0.25
    changes_per_day: Positive = 4.0
    false_alarms_per_day: Positive = 0.5
    adaptive_constant: Positive = 4.0
    horizon: Count = 2000


class RecourseSettings(SettingsSection):
    """The sampling and the risk aversion of the two-stage model."""

    states: Annotated[Count, Field(ge=2, le=10_000)] | None = None  # given, it asks for the extensive form
    draws: Annotated[Count, Field(le=100_000)] = 1000
    seed: Whole = 0
    cvar_weight: Share = 0.0
    cvar_level: OpenShare = 0.95


class AheadSettings(SettingsSection):
    """The search for a day-ahead plan."""

    commit_every_hours: Positive = 6.0  # in a run
    paths: Annotated[Count, Field(le=10_000)] = 100
    gap: Annotated[Share, Field(lt=1)] = 0.001
    time_limit: Positive = 600.0  # in seconds


class ShutoffSettings(SettingsSection):
    """A public safety power shutoff: the lines' risks of starting a fire, and how much may be left."""

    ignition_risk: str | None = None
    budget: Share | None = None  # of the total risk
    price: NotNegative | None = None  # an hour, for each unit of risk that is left energised
    opening_cost: NotNegative = 0.01
    gap: Annotated[Share, Field(lt=1)] = 0.001
    time_limit: Positive = 60.0  # in seconds

    @property
    def wanted(self) -> bool:
        return self.budget is not None or self.price is not None


class ProfileSettings(SettingsSection):
    """The files of load and availability over time."""

    load: str | None = None
    availability: str | None = None
    start: str | None = None  # the profile's time that period 1 stands for


class StorageSettings(SettingsSection):
    """One storage unit."""

    id: Id
    bus: Id
    power_mw: Positive
    energy_mwh: Positive
    initial_share: Share = 1.0
    efficiency: Annotated[Share, Field(gt=0)] = 0.9  # of a round trip
    value: NotNegative | None = None  # per MWh delivered; by default just above the dearest redispatch


class Settings(SettingsSection):
    """The whole case file."""

    format: Literal[1] = 1
    network: str
    generators: str | None = None  # a table that adds or overrides costs, ramps and limits
    locations: str | None = None
    routes: str | None = None
    shed_cost: Positive = 10_000.0
    shed_costs: str | None = None
    trip_chance: Share = 1.0  # that fire under an asset takes it out
    trip_chances: str | None = None
    new_fire_chance: Annotated[Share, Field(lt=1)] = 0.0  # that a new fire burns any one spot, in a day
    period_minutes: Positive = 15.0
    restore_minutes: Positive | None = None  # 60 in longitude and latitude, and the period's length elsewhere
    model: ModelName = "nodal"  # a planner takes `recourse` for a geographic case that names none
    security: SecurityName = "none"
    proximity_km: Positive = 20.0
    credible_chance: Annotated[Share, Field(gt=0)] = 0.01  # in an hour
    contingencies: str | None = None
    pickup: Literal["slack", "shared"] = "slack"  # of an island's imbalance, straight after a loss
    ahead_hours: Positive | None = None
    commit: Annotated[bool, Field(strict=True)] = False
    spinning_reserve: NotNegative | Literal["largest"] | None = None  # in MW
    time_limit: Positive | None = None  # in seconds, for a whole plan
    formulation: FormulationName = "auto"
    learner: LearnerName = "bayes"
    forecast: ForecastName | None = None  # `reach` for geographic observations, else `moore`
    ramp: NotNegative = 0.1
    ramp_limits: bool = False
    redispatch_premium: Annotated[Positive, Field(ge=1)] = 1.5
    cost_segments: Annotated[Count, Field(le=1000)] | None = None
    outcomes_per_bus: Annotated[Count, Field(ge=2, le=65_536)] = 256
    grid: GridSettings = GridSettings()
    simulation: SimulationSettings = SimulationSettings()
    observations: ObservationSettings = ObservationSettings()
    weather: WeatherSettings = WeatherSettings()
    ensemble: EnsembleSettings = EnsembleSettings()
    tables: TableSettings = TableSettings()
    learning: LearningSettings = LearningSettings()
    recourse: RecourseSettings = RecourseSettings()
    ahead: AheadSettings = AheadSettings()
    shutoff: ShutoffSettings = ShutoffSettings()
    profiles: ProfileSettings = ProfileSettings()
    storage: tuple[StorageSettings, ...] = ()
    sources: tuple[SourceSettings, ...] = ()

    @property
    def as_printed(self) -> bool:
        """Whether to plan by the paper's own LP and outage distribution."""
        return self.model == "paper"


def with_choices(settings: Settings, **choices: object) -> Settings:
    """The settings with another model, security rule, formulation, learner or forecast, by name."""
    kinds = {key: Settings.model_fields[key].annotation for key in choices} | {"forecast": ForecastName}
    named = {key: choice for key, choice in choices.items() if isinstance(choice, str)}
    for key, name in named.items():
        if name not in get_args(kinds[key]):
            raise InputError(f"There is no {key} '{name}'. {suggestion(name, get_args(kinds[key]))}")
    return settings.model_copy(update=named)


def with_window(settings: Settings, ahead_hours: float | None, commit: bool | None) -> Settings:
    given = {"ahead_hours": ahead_hours, "commit": commit}
    given = {key: value for key, value in given.items() if value is not None}
    try:
        checked = Settings.model_validate({"network": "", **given})
    except ValidationError:
        raise InputError(f"{given} cannot be used. Give hours above 0, and True or False.") from None
    return settings.model_copy(update=checked.model_dump(include=set(given)))
