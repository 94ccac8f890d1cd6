"""The parts of a network. Each refuses an impossible value, by name, when it is made."""

import math
from dataclasses import dataclass, field

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Cost

LonLat = tuple[float, float]
LINK_VALUES = ("min_mw", "max_mw", "cost_per_mwh")  # those of a link that may follow a profile


def _require_finite(element: str, **quantities: float) -> None:
    for name, value in quantities.items():
        if not math.isfinite(value):
            raise InputError(f"{element}: {name} is {value}. Give a finite number.")


def _require_not_negative(element: str, **quantities: float) -> None:
    for name, value in quantities.items():
        if not value >= 0:
            raise InputError(f"{element}: {name} is {value:g}. Give a number that is 0 or more.")


def _require_ordered(element: str, min_mw: float, max_mw: float) -> None:
    _require_finite(element, min_mw=min_mw, max_mw=max_mw)
    if min_mw > max_mw:
        raise InputError(
            f"{element}: the minimum ({min_mw:g} MW) is above the maximum ({max_mw:g} MW). Correct one."
        )


@dataclass(frozen=True)
class Bus:
    """A bus, with its load."""

    id: str
    load_mw: float = 0.0  # negative where the file nets generation into load
    shunt_mw: float = 0.0  # drawn at 1 p.u. voltage
    fixed_generation_mw: float = 0.0  # generation that cannot be dispatched
    name: str = ""
    area: str = ""  # the load area, for profiles
    lon_lat: LonLat | None = None
    # Set on a bus that the user never declared, such as a transformer's star point: it lies
    # where the named bus does and stays out of reports.
    inside: str | None = None

    def __post_init__(self) -> None:
        _require_finite(
            f"bus {self.id}",
            load_mw=self.load_mw,
            shunt_mw=self.shunt_mw,
            fixed_generation_mw=self.fixed_generation_mw,
        )


@dataclass(frozen=True)
class Line:
    """Any AC branch. Its flow is base_mva · (angle difference − shift, in radians) / reactance_pu."""

    id: str
    from_bus: str
    to_bus: str
    reactance_pu: float  # times the tap ratio; may be 0 or negative
    rating_mw: float = math.inf
    shift_degrees: float = 0.0
    name: str = ""
    path: tuple[LonLat, ...] = field(default=(), repr=False)
    emergency_rating_mw: float | None = None  # for a short time after an outage; None where none is given

    def __post_init__(self) -> None:
        _require_finite(f"line {self.id}", reactance_pu=self.reactance_pu, shift_degrees=self.shift_degrees)
        _require_not_negative(f"line {self.id}", rating_mw=self.rating_mw)
        if self.emergency_rating_mw is not None:
            _require_not_negative(f"line {self.id}", emergency_rating_mw=self.emergency_rating_mw)


@dataclass(frozen=True)
class Link:
    """A DC link. Of the flow that leaves `from_bus`, the share `loss` does not arrive."""

    id: str
    from_bus: str
    to_bus: str
    min_mw: float
    max_mw: float
    loss: float = 0.0
    name: str = ""
    cost_per_mwh: float = 0.0  # of the flow that leaves `from_bus`, so a credit in reverse
    cost_per_hour: float = 0.0

    def __post_init__(self) -> None:
        _require_finite(f"link {self.id}", cost_per_mwh=self.cost_per_mwh, cost_per_hour=self.cost_per_hour)
        _require_ordered(f"link {self.id}", self.min_mw, self.max_mw)
        if not 0 <= self.loss < 1:
            raise InputError(f"link {self.id}: loss is {self.loss:g}. Give a share from 0 to below 1.")


@dataclass(frozen=True)
class Generator:
    """A dispatchable unit."""

    id: str
    bus: str
    max_mw: float
    cost: Cost
    min_mw: float = 0.0  # negative for a unit that can also consume
    ramp_mw: float | None = None  # in ten minutes; None where the file gives none
    name: str = ""
    hourly_ramps: tuple[float, float] | None = None  # up and down, where not six times `ramp_mw`
    initial_mw: float | None = None  # its output before a day-ahead plan's first period
    commitment: Commitment | None = None

    def __post_init__(self) -> None:
        _require_not_negative(f"generator {self.id}", max_mw=self.max_mw)
        _require_ordered(f"generator {self.id}", self.min_mw, self.max_mw)
        if self.ramp_mw is not None:
            _require_finite(f"generator {self.id}", ramp_mw=self.ramp_mw)
            _require_not_negative(f"generator {self.id}", ramp_mw=self.ramp_mw)
        if self.hourly_ramps is not None:
            up, down = self.hourly_ramps
            _require_not_negative(f"generator {self.id}", ramp_up=up, ramp_down=down)


@dataclass(frozen=True)
class Storage:
    """A storage unit. Energy is counted as it can be delivered, so the round-trip loss falls on charging."""

    id: str
    bus: str
    power_mw: float
    energy_mwh: float
    initial_mwh: float
    efficiency: float
    value: float | None  # per MWh held; None leaves it to the model
