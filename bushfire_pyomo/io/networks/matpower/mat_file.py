"""Reads a MATPOWER case from a MATLAB `.mat` file."""

import io
import struct
import zlib
from typing import Any

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.matpower.case import NAME_LISTS, WIDTHS, MatpowerCase

_HEADER_BYTES = 128
_COMPRESSED = 15
_CHUNK_BYTES = 1 << 14


def parse_mat(content: bytes) -> MatpowerCase:
    """The case in the file's one struct, whatever its name, or in its loose variables."""
    variables = _variables(content)
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1:
        raise InputError(f"it holds several cases ({listing(cases)}). Save the one to plan on its own.")
    case = MatpowerCase()
    for name, value in next(iter(cases.values()), variables).items():
        try:
            if name in WIDTHS:
                case.tables[name] = np.atleast_2d(np.real_if_close(value)).astype(float, casting="safe")
                if case.tables[name].ndim > 2:
                    raise ValueError
            elif name == "baseMVA":
                case.base_mva = float(value)
            elif name in NAME_LISTS:
                case.names[name] = [
                    str(next(iter(np.ravel(row)), "")).strip() for row in np.atleast_1d(value)
                ]
            elif name != "version" and not name.startswith("__") and _holds_anything(value):
                case.unused.append(f"mpc.{name}")
        except (TypeError, ValueError):
            raise InputError(
                f"mpc.{name} does not hold plain numbers. Save the case with savecase."
            ) from None
    return case


def _holds_anything(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_anything, value.values()))
    return bool(getattr(value, "size", True))


def _variables(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        _check_unpacked_size(content)
        return loadmat(io.BytesIO(content), simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # SciPy raises a dozen kinds on a damaged file
        raise InputError(
            f"it cannot be read as a MATLAB file ({error}). Save it again with save -v7, or as a .m file."
        ) from None


def _check_unpacked_size(content: bytes) -> None:
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    start, total = _HEADER_BYTES, 0
    while order and start + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        packed = memoryview(content)[start + 8 : start + 8 + size]
        start += 8 + size
        unpacker = zlib.decompressobj()
        for offset in range(0, len(packed) if kind == _COMPRESSED else 0, _CHUNK_BYTES):
            total += len(unpacker.decompress(packed[offset : offset + _CHUNK_BYTES]))
            limits.require_within(
                total, limits.FILE_BYTES, "its unpacked size in bytes", "Save only the case."
            )
