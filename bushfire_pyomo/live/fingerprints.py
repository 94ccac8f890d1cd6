"""Short texts that change when a file, some values or the package's own code does."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path

import numpy as np

from bushfire_pyomo.io.results.folder import plain


def file_signature(status: os.stat_result) -> str:
    # A copy can keep a file's time of modification, but not its time of change.
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def path_signature(path: str | Path) -> str:
    """Of a file, or of a folder's files. It is empty where there is none."""
    try:
        files = sorted(Path(path).iterdir()) if Path(path).is_dir() else [Path(path)]
        return " ".join(file_signature(file.stat()) for file in files)
    except OSError:
        return ""


def fingerprint(*values: object) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for value in values:
        digest.update(value.tobytes() if isinstance(value, np.ndarray) else json.dumps(plain(value)).encode())
    return digest.hexdigest()


@cache
def code_fingerprint(*packages: str) -> str:
    root = Path(__file__).parent.parent
    return fingerprint(
        [file.read_text("utf-8") for name in packages for file in sorted((root / name).rglob("*.py"))]
    )
