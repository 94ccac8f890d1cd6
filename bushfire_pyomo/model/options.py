"""The choices that shape a dispatch model."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bushfire_pyomo.network.elements import Storage
from bushfire_pyomo.risk.contingencies import Contingency

# Of a typical marginal cost: above the solvers' tolerances, and below any real difference in price.
TIE_BREAK_SIZE = 3e-5


@dataclass(frozen=True)
class Options:
    """The settings that the model is built from. Each means what the case file's key does."""

    model: str
    formulation: str
    shed_cost: float
    period_hours: float
    restore_share: float  # `restore_minutes`, over the period's length
    ramp: float
    ramp_limits: bool  # under a window, it gives ramps between periods to the units that state none
    redispatch_premium: float
    cost_segments: int | None
    states: int | None
    draws: int
    seed: int
    cvar_weight: float
    cvar_level: float
    storage: tuple[Storage, ...] = ()
    shed_costs: Mapping[str, float] = field(default_factory=dict)
    load_varies: bool = False
    rating_varies: tuple[str, ...] = ()  # lines
    link_varies: tuple[str, ...] = ()  # DC links, in their limits or their cost
    cost_varies: tuple[str, ...] = ()  # generators
    security: str = "none"
    contingencies: tuple[Contingency, ...] = ()
    pickup: str = "slack"
    window: int = 0  # the periods that are planned together; 0 without `ahead_hours`
    commit: bool = False
    shuts_off: bool = False  # lines may be switched off against ignition risk
    spinning_reserve: float | str | None = None
    as_printed: bool = (
        False  # the paper's LP: it has no planned shedding, and its reference buses do not balance
    )
