"""Turns the land-cover classes on a map into numbered, burnable areas."""

from collections.abc import Sequence
from pathlib import Path

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.areas import UNBURNABLE
from bushfire_pyomo.io.tables.table import as_id

UNMAPPED = "unmapped"


def require_few_classes(count: int, path: Path) -> None:
    limits.require_within(count, limits.AREAS, f"{path}: the number of classes", "Group them into fewer.")


def number_areas(
    classes: Sequence[str], covered: bool, unburnable: Sequence[str], path: Path, notes: list[str]
) -> tuple[tuple[str, ...], dict[str, int]]:
    """The burnable areas, and the number of each class and of UNMAPPED. `covered`: no cell is left out."""
    if not classes:
        raise InputError(f"{path}: it covers no part of the grid. Check its coordinates and the buses'.")
    present = list(dict.fromkeys([*classes, *([] if covered else [UNMAPPED])]))
    require_few_classes(len(present), path)
    fireproof = {as_id(name).casefold() for name in unburnable}
    names = tuple(name for name in present if name.casefold() not in fireproof)
    if not names:
        raise InputError(f"{path}: every class is listed in `unburnable`, so nothing can burn. List fewer.")
    if absent := sorted(fireproof - {name.casefold() for name in present} - {UNMAPPED}):
        notes.append(
            f"`unburnable` lists {listing(absent)}, which {path.name} does not have on the grid. "
            f"Its classes are {listing(present, 20)}."
        )
    if not covered:
        fate = (
            f"can burn. Add '{UNMAPPED}' to `unburnable` if it cannot" if UNMAPPED in names else "cannot burn"
        )
        notes.append(f"The cells that {path.name} does not cover form the area '{UNMAPPED}', which {fate}.")
    numbers = {name: names.index(name) if name in names else UNBURNABLE for name in present}
    return names, {UNMAPPED: 0, **numbers}
