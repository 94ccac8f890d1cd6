"""Weather on a grid, in GRIB or netCDF, as the rows that xarray makes of it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.tables.sheets import Row

GRIDDED_MARKS = (b"GRIB", b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
MOST_PLACES = 2_500
# Points are kept this far past the raster's edge, so that a coarse grid has some on each side.
BORDER_KM = 60
# Each quantity's names: cfgrib's and ERA5's first, and then the CF standard name.
_VARIABLES = {
    "u": ("u10", "10u", "eastward_wind"),
    "v": ("v10", "10v", "northward_wind"),
    "temperature": ("t2m", "2t", "air_temperature"),
    "dew_point": ("d2m", "2d", "dew_point_temperature"),
    "humidity": ("r2", "2r", "relative_humidity"),
}
_COORDINATES = {
    "lon": ("longitude", "lon"),
    "lat": ("latitude", "lat"),
    "valid_time": ("valid_time", "time"),
    "issued": ("forecast_reference_time", "reftime", "reference_time"),
}
_UNITS = {"1": "fraction", "%": "percent"}


def gridded_rows(path: Path, grid: Raster, notes: list[str]) -> tuple[list[str], list[Row]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            found = _variables(path)
            frames = [_frame(name, each, path, grid, notes) for name, each in found.items()]
    except ImportError as error:
        raise InputError(
            f'{path}: GRIB and netCDF need {error.name}. Install the extra: pip install ".[weather]".'
        ) from None
    except InputError:
        raise
    except Exception as error:  # xarray lets through whatever ecCodes and netCDF raise
        raise InputError(f"{path}: cannot be read as GRIB or netCDF ({error}). Download it again.") from None
    if len({tuple(frame.index.names) for frame in frames}) > 1:
        raise InputError(f"{path}: some of its variables have a time of issue, and some have none.")
    table = pd.concat(frames, axis=1)
    if found["u"].attrs.get("GRIB_uvRelativeToGrid") and found["u"].longitude.ndim == 2:
        table = _turned_to_north(table, found["u"])
    table = table.reset_index()
    for name in table:
        timed = name in ("valid_time", "issued")
        table[name] = (
            table[name].dt.strftime("%Y-%m-%dT%H:%M:%SZ") if timed else table[name].map("{:.5f}".format)
        )
    return [*table], [*enumerate(table.to_numpy().tolist(), 1)]


def _variables(path: Path) -> dict[str, Any]:
    import xarray

    with path.open("rb") as file:
        is_grib = file.read(4) == b"GRIB"
    if is_grib:
        import cfgrib

        # One dataset for each height. An empty `indexpath` keeps cfgrib from writing beside the file.
        datasets = cfgrib.open_datasets(str(path), backend_kwargs={"indexpath": "", "errors": "raise"})
    else:
        # From memory, so that no handle holds a file that a fetcher will replace.
        datasets = [xarray.open_dataset(path.read_bytes(), engine="netcdf4", decode_timedelta=True)]
    arrays = [array for dataset in datasets for array in dataset.data_vars.values()]
    found = {}
    for quantity, names in _VARIABLES.items():
        named = [array for array in arrays if array.name in names]
        standard = [
            array
            for array in arrays
            if array.attrs.get("standard_name") == names[-1] and "GRIB_typeOfLevel" not in array.attrs
        ]
        if len(standard) > 1 and not named:
            raise InputError(
                f"{path}: {listing(each.name for each in standard)} are all {names[-1]}. Keep one."
            )
        if named or standard:
            found[quantity] = (named or standard)[0]
    if not found.keys() >= {"u", "v"}:
        names_ = listing((each.name for each in arrays), 20)
        raise InputError(f"{path}: has no wind at 10 m as u10 and v10. It has {names_ or 'no variables'}.")
    return found


def _frame(quantity: str, array: Any, path: Path, grid: Raster, notes: list[str]) -> pd.Series:
    """One variable near the raster, by place and time, and headed with its unit."""
    if "valid_time" not in array.coords and {"time", "step"} <= set(array.coords):
        array = array.assign_coords(valid_time=array.time + array.step)
    names = {
        ours: next((n for n in theirs if n in array.coords), None) for ours, theirs in _COORDINATES.items()
    }
    if names["valid_time"] == "valid_time" and "time" in array.coords:
        names["issued"] = "time"
    if None in (names["lon"], names["lat"], names["valid_time"]):
        raise InputError(f"{path}: {array.name} lacks a place or a time. It has {listing(array.coords, 9)}.")
    coordinates = {theirs: ours for ours, theirs in names.items() if theirs}
    spanned = {dimension for name in coordinates for dimension in array[name].dims}
    if extra := [name for name, size in array.sizes.items() if name not in spanned and size > 1]:
        raise InputError(f"{path}: {array.name} varies by {listing(extra)}. Keep one member or level.")
    array = _near(array, array[names["lon"]], array[names["lat"]], path, grid, notes)
    # A place's dimensions are of one entry at least, so the array is never a scalar.
    frame = array.to_dataframe("value").reset_index()[[*coordinates, "value"]].rename(columns=coordinates)
    unit = str(array.attrs.get("units", ""))
    frame["lon"] = (frame.lon + 180) % 360 - 180
    return frame.set_index([*coordinates.values()]).value.rename(f"{quantity} ({_UNITS.get(unit, unit)})")


def _near(array: Any, lon: Any, lat: Any, path: Path, grid: Raster, notes: list[str]) -> Any:
    import xarray

    lon, lat = xarray.broadcast(lon, lat)
    if not lon.ndim:
        return array.expand_dims("place")
    x, y = (np.reshape(each, lon.shape) for each in grid.from_lon_lat(lon.values.ravel(), lat.values.ravel()))
    near = np.maximum.reduce([1 - x, x - grid.columns, 1 - y, y - grid.rows]) * grid.cell_km < BORDER_KM
    if not near.any():
        raise InputError(
            f"{path}: none of its grid is within {BORDER_KM} km of the fire's grid. Download that area."
        )
    kept = [np.unique(positions) for positions in np.nonzero(near)]
    stride = int(np.ceil((np.prod([*map(len, kept)]) / MOST_PLACES) ** (1 / len(kept))))
    if stride > 1:
        notes.append(f"{path.name}: one point in {stride} was read along each side of its grid.")
    return array.isel({name: positions[::stride] for name, positions in zip(lon.dims, kept, strict=True)})


def _turned_to_north(table: pd.DataFrame, east: Any) -> pd.DataFrame:
    """A projected model gives the wind along its own axes, which lean away from east and north."""
    lon, lat = np.unwrap(east.longitude.values, period=360), east.latitude.values
    along = np.gradient(lon, axis=1) * np.cos(np.radians(lat)) + 1j * np.gradient(lat, axis=1)
    places = pd.MultiIndex.from_arrays([(east.longitude.values.ravel() + 180) % 360 - 180, lat.ravel()])
    rows = pd.MultiIndex.from_arrays([table.index.get_level_values(name) for name in ("lon", "lat")])
    u, v = table.columns[:2]
    wind = (table[u] + 1j * table[v]).to_numpy() * (along / np.abs(along)).ravel()[places.get_indexer(rows)]
    return table.assign(**{u: wind.real, v: wind.imag})
