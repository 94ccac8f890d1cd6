"""A study's finished replications, one file each, and the guard that keeps other settings' out."""

import hashlib
import inspect
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.cases.case_file import PATH_KEYS
from bushfire_pyomo.io.cases.customise import Customisation
from bushfire_pyomo.io.results.folder import (
    DEFAULT_PARENT,
    RESULTS_FORMAT,
    claim_folder,
    plain,
    write_atomically,
    write_json,
    writing,
)
from bushfire_pyomo.io.results.provenance import describe
from bushfire_pyomo.io.results.stored import read_versioned
from bushfire_pyomo.studies.table import Replication

IDENTITY = "study.json"
# A study does not read these.
UNUSED = (
    "network",
    "learner",
    "forecast",
    "observations",
    "format",
    "weather",
    "ensemble",
    "trip_chance",
    "trip_chances",
)


class Checkpoints:
    """Without `out`, the folder is named after the settings, so that the same command finds it again."""

    def __init__(self, out: str | Path | None, case: Case, arguments: Mapping[str, Any]) -> None:
        identity = _identity(case, arguments)
        name = f"study-{case.name}-{_digest(json.dumps(identity, sort_keys=True))[:8]}"
        self.folder = (DEFAULT_PARENT / name if out is None else Path(out)).resolve()
        if (self.folder / IDENTITY).is_file():
            stored = read_versioned(self.folder / IDENTITY)["identity"]
            # A key that a later release adds is absent from an older study, and cannot have differed.
            differing = [key for key in stored if stored[key] != identity.get(key)]
            if differing:
                raise InputError(
                    f"{self.folder} holds a study with other settings ({listing(differing)}). "
                    "Restore them to resume it, or give --out a new folder."
                )
        else:
            write_json(
                claim_folder(self.folder, "study", case.name) / IDENTITY,
                {"format": RESULTS_FORMAT, "identity": identity},
            )
        with writing(self.folder):
            (self.folder / "replications").mkdir(exist_ok=True)

    def _path(self, sequence: int, replication: int) -> Path:
        return self.folder / "replications" / f"{sequence}-{replication}.json"

    def holds(self, sequence: int, replication: int) -> bool:
        return self._path(sequence, replication).exists()

    def store(self, one: Replication) -> None:
        write_atomically(
            self._path(one.sequence, one.replication), json.dumps({"format": RESULTS_FORMAT} | asdict(one))
        )

    def load(self, keys: list[tuple[int, int]]) -> Iterator[Replication]:
        for key in keys:
            stored = read_versioned(self._path(*key))
            try:
                yield Replication(**{field.name: stored[field.name] for field in fields(Replication)})
            except KeyError as missing:
                raise InputError(
                    f"{self._path(*key)}: {missing} is missing. Remove the file to compute it again."
                ) from None


def _identity(case: Case, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Files count by their contents, so a study can be moved, and an edited file is noticed."""
    identity: dict[str, Any] = {}
    for key, value in case.settings.model_dump(exclude=set(UNUSED)).items():
        identity |= (
            {f"{key}.{name}": item for name, item in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    for key in PATH_KEYS:
        if identity.get(key):
            path = Path(identity[key])
            identity[key] = _digest(path.read_bytes()) if path.is_file() else path.name
    network = case.network
    numbers = [
        [(bus.id, bus.load_mw, bus.shunt_mw, bus.fixed_generation_mw) for bus in network.buses],
        [(k.id, k.from_bus, k.to_bus, k.reactance_pu, k.rating_mw, k.shift_degrees) for k in network.lines],
        [(k.id, k.from_bus, k.to_bus, k.min_mw, k.max_mw, k.loss) for k in network.links],
        [(g.id, g.bus, g.min_mw, g.max_mw, g.ramp_mw, *vars(g.cost).values()) for g in network.generators],
        [network.base_mva, case.layout.positions.round(3)],
    ]
    identity["network"] = _digest(json.dumps(plain(numbers)))
    return plain(identity | {key: _code(value) for key, value in arguments.items()})


def _code(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _code(item) for key, item in value.items()}
    if isinstance(value, Customisation):
        return _digest(value.source)
    if isinstance(value, partial):
        return [_code(value.func), [*map(_code, value.args)], _code(value.keywords)]
    if not callable(value):
        return describe(value)
    try:
        return _digest(inspect.getsource(value))
    except (OSError, TypeError):
        return describe(value)


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[:16]
