"""Opening a raster: plain local formats only, and its size checked before any pixel is read."""

import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, Unusable, listing
from bushfire_pyomo.io.text import read_bytes, require_file, unzipped_name

# Naming the driver keeps GDAL from taking a file for a VRT, which reads other paths and URLs.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".bil": "EHdr", ".flt": "EHdr"}
RASTER_SUFFIXES = tuple(_DRIVERS)


def is_raster(path: Path) -> bool:
    """Whether a file is a raster by its name, which may end in .gz."""
    return unzipped_name(path).suffix.lower() in _DRIVERS


@contextmanager
def open_raster(path: str | Path) -> Iterator[Any]:
    """An open rasterio dataset. GDAL's errors, here or in the `with` block, become InputErrors.

    The limit is on one band: read bands one at a time.
    """
    import rasterio
    from rasterio._err import CPLE_BaseError  # rasterio raises it, and exports it nowhere else
    from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

    path = Path(path)
    driver = _DRIVERS.get(unzipped_name(path).suffix.lower())
    if driver is None:
        raise InputError(f"{path}: not a known raster format. Use one of {listing(RASTER_SUFFIXES)}.")
    require_file(path)
    try:
        _refuse_indirect_sidecars(path)
        with warnings.catch_warnings(), _unpacked(path) as plain:
            # A raster in cells needs no georeference; callers look at `crs`.
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(plain.absolute(), driver=driver) as dataset:
                pixels = dataset.width * dataset.height
                limits.require_within(
                    pixels, limits.DENSE_CELLS, f"{path}: its number of pixels", "Crop or coarsen it."
                )
                yield dataset
    except (RasterioError, CRSError, CPLE_BaseError, UnicodeError) as error:
        cause = error.__cause__ or error
        raise Unusable(f"{path}: cannot be read as a raster ({cause}). Export it as GeoTIFF.") from error
    except OSError as error:
        raise Unusable(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from error


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    name = unzipped_name(path)
    if name == path:
        yield path
        return
    with TemporaryDirectory() as folder:
        plain = Path(folder, f"copy{name.suffix}")
        plain.write_bytes(read_bytes(path))
        for companion in map(name.with_suffix, (".prj", ".hdr", ".tfw")):
            if companion.is_file():
                shutil.copyfile(companion, plain.with_suffix(companion.suffix))
        yield plain


def _refuse_indirect_sidecars(path: Path) -> None:
    """Refuses overviews and masks that could name other files, since GDAL opens them with any driver."""
    for sidecar in path.absolute().parent.iterdir():
        name = sidecar.name.lower()
        if not name.startswith(path.name.lower() + "."):
            continue
        if name.endswith((".ovr", ".msk")):
            with sidecar.open("rb") as file:
                indirect = file.read(4) not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
        else:
            indirect = name.endswith(".aux.xml") and b"overview_file" in sidecar.read_bytes().lower()
        if indirect:
            raise InputError(f"{sidecar}: may point to other files, so {path.name} is not read. Remove it.")
