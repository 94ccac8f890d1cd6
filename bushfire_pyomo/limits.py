"""Sizes past which input is refused, before anything is allocated for it."""

from bushfire_pyomo.errors import InputError

FILE_BYTES = 1_000_000_000
GRID_SIDE = 1_000_000
# Cells held in memory at once: a simulated raster, or one from a file. Observed fires are stored sparsely.
DENSE_CELLS = 400_000_000
# Cells listed one by one: those an observed fire covers, or those under the network.
LISTED_CELLS = 50_000_000
PERIODS = 1_000_000
WINDOW_PERIODS = 1_000
# Buses, branches and units, times the periods of a window. Each takes a few kB.
WINDOW_ELEMENTS = 2_000_000
REPLICATIONS = 10_000_000
AREAS = 255
CLEARANCE = 200


def require_within(amount: float, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{what} is {amount:,.0f}, above the limit of {limit:,}. {remedy}")
