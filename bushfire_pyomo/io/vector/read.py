"""Reading a vector file, zipped or not, whichever format it is in.

GDAL picks a driver from a file's content, and some drivers follow paths and URLs named in it. So it is
handed only files whose first bytes prove them a GeoPackage or a shapefile; text formats are parsed here.
"""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.text import read_bytes, require_file, unzipped_name
from bushfire_pyomo.io.vector.alerts import alert_features
from bushfire_pyomo.io.vector.feature import EXPORT_AGAIN, Feature
from bushfire_pyomo.io.vector.geojson import geojson_features
from bushfire_pyomo.io.vector.kml import kml_features
from bushfire_pyomo.io.vector.layers import SIGNATURES, layer_features

_PLAIN_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml")
_ALERT_SUFFIXES = (".xml", ".rss", ".atom", ".georss", ".cap")
VECTOR_SUFFIXES = (*_PLAIN_SUFFIXES, ".kmz", ".zip", *_ALERT_SUFFIXES)
SHAPEFILE_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")


def is_vector(path: Path) -> bool:
    """Whether a file is a vector file by its name, which may end in .gz."""
    return unzipped_name(path).suffix.lower() in VECTOR_SUFFIXES


def read_vector(
    path: str | Path, encoding: str | None = None, faults: list[InputError] | None = None
) -> list[Feature]:
    """Every feature of every layer, in the file's order. Layers that are plain tables hold no features.

    Given a list of `faults`, a feature that cannot be read is described there and does not stop the rest.
    """
    path = Path(path)
    if not is_vector(path):
        raise InputError(f"{path}: not a known vector format. Use one of {listing(VECTOR_SUFFIXES, 12)}.")
    require_file(path)
    try:
        read = {".gz": _gzipped, ".zip": _archive, ".kmz": _archive}.get(path.suffix.lower(), _plain)
        return list(read(path, str(path), encoding, faults))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply to read. {EXPORT_AGAIN}") from error


def _plain(path: Path, name: str, encoding: str | None, faults: list[InputError] | None) -> Iterator[Feature]:
    suffix = path.suffix.lower()
    if suffix == ".kml":
        yield from kml_features(path, name, faults)
    elif suffix in _ALERT_SUFFIXES:
        yield from alert_features(path, name, faults)
    elif suffix not in SIGNATURES:
        yield from geojson_features(path, name, encoding, faults)
    elif not re.search(r"[!;?#\t\r\n]", str(path.resolve())):
        yield from layer_features(path, name, encoding, faults)
    else:
        # pyogrio parses a path as a URL, and with these characters in it would open another file.
        with TemporaryDirectory() as folder:
            for file in path.parent.iterdir():
                if file.stem == path.stem and file.suffix.lower() in (suffix, *SHAPEFILE_COMPANIONS):
                    shutil.copyfile(file, Path(folder, f"copy{file.suffix.lower()}"))
            yield from layer_features(Path(folder, f"copy{suffix}"), name, encoding, faults)


def _gzipped(
    path: Path, name: str, encoding: str | None, faults: list[InputError] | None
) -> Iterator[Feature]:
    """The features of a gzipped file, unpacked to disk since GDAL and the XML parser take a file."""
    with TemporaryDirectory() as folder:
        file = Path(folder, f"copy{Path(path.stem).suffix}")
        file.write_bytes(read_bytes(path))
        yield from _plain(file, name, encoding, faults)


def _archive(
    path: Path, name: str, encoding: str | None, faults: list[InputError] | None
) -> Iterator[Feature]:
    with TemporaryDirectory() as folder:
        unpacked = _unpack(path, name, Path(folder))
        vectors = {file: member for file, member in unpacked.items() if file.suffix in _PLAIN_SUFFIXES}
        if not vectors:
            raise InputError(f"{name}: holds no {listing(_PLAIN_SUFFIXES)} file. Zip one of these.")
        for file, member in vectors.items():
            yield from _plain(file, f"{name} ({member})", encoding, faults)


def _unpack(path: Path, name: str, folder: Path) -> dict[Path, str]:
    """Unzips members under numbers for names, so that none can be written outside the folder."""
    stems: dict[PurePosixPath, int] = {}
    unpacked = {}
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.require_within(size, limits.FILE_BYTES, f"{name}: its unpacked size", "Crop it.")
            for member in archive.infolist():
                inner = PurePosixPath(member.filename.lower())
                if inner.suffix in _PLAIN_SUFFIXES + SHAPEFILE_COMPANIONS and not inner.name.startswith("."):
                    file = folder / f"{stems.setdefault(inner.with_suffix(''), len(stems))}{inner.suffix}"
                    with archive.open(member) as source, file.open("wb") as target:
                        shutil.copyfileobj(source, target)
                    unpacked[file] = member.filename
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeError) as error:
        raise InputError(f"{name}: cannot be unzipped ({error}). Zip it again, with no password.") from error
    return unpacked
