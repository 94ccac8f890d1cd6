"""The files that a watch's sources hold just now, each with a signature that changes when it does."""

import os
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from bushfire_pyomo.io.fires.files import is_companion, main_stems
from bushfire_pyomo.io.text import printable
from bushfire_pyomo.live.fingerprints import file_signature


class Arrival(NamedTuple):
    """One entry of a source. Its signature covers the files that go with it, as a shapefile's do."""

    path: Path
    signature: str  # empty for a link that leads nowhere
    is_source: bool  # whether it was named itself, and not by its folder


def arrivals(source: Path, lost: list[str]) -> dict[str, Arrival]:
    """By the names that the ledger knows them by. A link is followed anew each time."""
    target = Path(os.path.realpath(source))
    is_folder = os.path.isdir(target)  # noqa: PTH112 (Path.is_dir raises where access is denied)
    try:
        with os.scandir(target if is_folder else target.parent) as listed:
            entries = [*listed]
    except OSError as error:
        lost.append(printable(f"{source}: cannot be read ({error.strerror})."))
        return {}
    stems, own, companions = main_stems(entry.name for entry in entries), {}, defaultdict(list)
    for entry in entries:
        try:
            signature = file_signature(entry.stat())
        except OSError:
            signature = ""
        if is_companion(entry.name, stems) and entry.path != str(target):
            companions[_stem(entry.name)].append(signature)
        elif (is_folder or entry.path == str(target)) and (signature or entry.is_symlink()):
            own[entry.path] = _stem(entry.name), signature
    if not (is_folder or own):
        lost.append(printable(f"{source}: it is gone."))
    return {
        printable(name): Arrival(
            Path(name), " ".join([signature, *sorted(companions.get(stem, ()))]), not is_folder
        )
        for name, (stem, signature) in own.items()
    }


def _stem(name: str) -> str:
    return name.lower().partition(".")[0]
