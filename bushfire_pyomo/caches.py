"""Finds Numba a place for its compiled code where neither the package nor the home folder is writable.

Without one, Numba refuses to define any function that is marked for caching.
"""

import atexit
import os
import shutil
import stat
import sys
from pathlib import Path


def provide_caches() -> None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if any(folder and _is_writable(Path(folder)) for folder in (chosen, f"{home}/numba")):
        return
    packages = Path(__file__).parent.glob("*/__init__.py")
    if all(_is_writable(package.with_name("__pycache__")) for package in packages):
        return
    folder = _private_folder()
    # Through the environment, so that a study's workers share it.
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def _is_writable(folder: Path) -> bool:
    """Whether a folder can be written to, or made."""
    for place in (folder, *folder.parents):
        if os.access(place, os.F_OK):
            return place.is_dir() and os.access(place, os.W_OK | os.X_OK)
    return False


def _private_folder() -> Path:
    """A temporary folder that no other user could have written, since a cache holds code that is run."""
    import tempfile

    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"bushfire_pyomo-{os.getuid()}"
        try:
            folder.mkdir(0o700, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
                return folder
        except OSError:
            pass
    folder = Path(tempfile.mkdtemp(prefix="bushfire_pyomo-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
