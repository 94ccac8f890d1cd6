"""Picking, from a vector file, the features of one kind and the field that names them."""

from collections.abc import Sequence
from pathlib import Path

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.tables.table import Columns, as_id, column_key
from bushfire_pyomo.io.vector.feature import Feature, simple_parts


def holding(features: Sequence[Feature], kind: str, path: Path, notes: list[str]) -> list[Feature]:
    """The features that hold a `kind` of geometry."""
    wanted = [
        each for each in features if any(part.geom_type == kind for part in simple_parts(each.geometry))
    ]
    if not wanted:
        raise InputError(f"{path}: it holds no {kind}. Check that this is the right file.")
    if len(wanted) < len(features):
        notes.append(
            f"{path.name}: {len(features) - len(wanted):,} features hold no {kind} and are left out."
        )
    return wanted


def field_values(
    features: Sequence[Feature], kind: str, field: Columns, path: Path, notes: list[str]
) -> list[tuple[str, Feature]]:
    """Each feature that holds a `kind` of geometry, with its value in the first of the fields found."""
    wanted = holding(features, kind, path, notes)
    present = {column_key(name): name for feature in wanted for name in feature.fields}
    spellings = [spelling for name, aliases in field.items() for spelling in (name, *aliases)]
    found = next((present[key] for key in map(column_key, spellings) if key in present), None)
    if found is None:
        raise InputError(
            f"{path}: it has no field '{spellings[0]}', only {listing(present.values(), 12) or 'geometry'}. "
            "Add or rename that field."
        )
    if column_key(found) != column_key(spellings[0]):
        notes.append(f"{path.name}: the field '{found}' gives each feature's {spellings[0]}.")
    for feature in wanted:
        if feature.fields.get(found) in (None, ""):
            raise InputError(f"{feature.where}: its '{found}' is empty. Fill it in, or remove the feature.")
    return [(as_id(feature.fields[found]), feature) for feature in wanted]
