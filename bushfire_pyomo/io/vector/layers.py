"""The reader of GeoPackages and shapefiles, through GDAL."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.text import read_bytes
from bushfire_pyomo.io.vector.feature import EXPORT_AGAIN, Feature, checked_feature, excused, to_lon_lat

SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}


def layer_features(
    path: Path, name: str, encoding: str | None, faults: list[InputError] | None
) -> Iterator[Feature]:
    import pyogrio
    import shapely

    shapefile = path.suffix.lower() == ".shp"
    header = read_bytes(path, 28)
    if not header.startswith(SIGNATURES[path.suffix.lower()]):
        raise InputError(f"{name}: its content is not that of a {path.suffix} file. {EXPORT_AGAIN}")
    # GDAL would give the lost features no geometry, and no error.
    if shapefile and 2 * int.from_bytes(header[24:]) > path.stat().st_size:
        raise InputError(f"{name}: the file is cut short. Copy or export it again.")
    source = str(path.resolve())
    try:
        for layer in [layer for layer, kind in pyogrio.list_layers(source) if kind]:
            meta, _, shapes, columns = pyogrio.raw.read(
                source, layer=layer, encoding=encoding if shapefile else None, datetime_as_string=True
            )
            place = name if shapefile else f"{name}, layer '{layer}'"
            projection = to_lon_lat(meta["crs"], place)
            for row, shape in enumerate(shapely.from_wkb(shapes, on_invalid="fix")):
                values = (_plain_value(column[row]) for column in columns)
                fields = dict(zip(meta["fields"], values, strict=True))
                with excused(faults):
                    yield checked_feature(shape, fields, f"{place}, feature {row + 1}", projection, layer)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        remedy = "Keep its .shx, .dbf and .prj files beside it." if shapefile else EXPORT_AGAIN
        raise InputError(f"{name}: cannot be read ({error}). {remedy}") from error


def _plain_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and np.isnan(value) else value
