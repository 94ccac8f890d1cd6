"""A study's finished replications, one file each, and the guard that keeps other settings' out."""

import glob
import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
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
from bushfire_pyomo.studies.code_print import digest, of_another_release
from bushfire_pyomo.studies.table import Replication

IDENTITY = "study.json"
RESTORE = "restore_minutes"
# A study does not read these.
UNUSED = (
    "network",
    "learner",
    "forecast",
    "observations",
    "format",
    "time_limit",
    "weather",
    "ensemble",
    "trip_chance",
    "trip_chances",
    "new_fire_chance",
)
UNCHECKED = (
    "Some replications were stored by an earlier release. That the values which your own code captures, "
    "and the code that it calls, are still the same could not be checked."
)
BEFORE_RESTORE = (
    "This study was begun by a release in which shed load stayed off for the period, and it goes on so. "
    "Give --out a new folder to compute it with the default `restore_minutes`."
)
EARLIER_RULES = (
    "Some replications were stored by a release whose `recourse` let a redispatch serve planned shedding, "
    "so their regret is not on the same footing. Give --out a new folder to compute them all again."
)


class StudyCheckpoints:
    """A study's folder. By default it is named after the settings, so that the same command finds it.

    `code` holds fingerprints of the user's own code, by what to call each in a message.
    """

    def __init__(
        self, out: str | Path | None, case: Case, arguments: Mapping[str, Any], code: Mapping[str, str | None]
    ) -> None:
        self.case = case
        self._identity, self._prints = _identity(case, arguments), {"case": _details(case), **code}
        self.folder = (self._default_folder(case.name) if out is None else Path(out)).resolve()
        path = self.folder / IDENTITY
        if path.is_file():
            stored = read_versioned(path)
            if differing := self._differing(stored):
                raise InputError(
                    f"{self.folder} holds a study with other settings ({listing(differing)}). "
                    "Restore them to resume it, or give --out a new folder."
                )
            if "fingerprints" not in stored:  # the first release stored none
                stored |= {"fingerprints": self._prints, "unchecked": bool(code)}
                stored["earlier_rules"] = case.settings.model == "recourse"
                write_json(path, stored)
        else:
            stored = {"format": RESULTS_FORMAT, "identity": self._identity, "fingerprints": self._prints}
            write_json(claim_folder(self.folder, "study", case.name) / IDENTITY, stored)
        self.notes = [UNCHECKED] if stored.get("unchecked") or self._incomparable(stored) else []
        self.notes += [EARLIER_RULES] if stored.get("earlier_rules") else []
        if self._predates_restore(stored):
            settings = case.settings.model_copy(update={RESTORE: case.settings.period_minutes})
            self.case, self.notes = replace(case, settings=settings), [*self.notes, BEFORE_RESTORE]
        with writing(self.folder):
            (self.folder / "replications").mkdir(exist_ok=True)

    def _default_folder(self, case_name: str) -> Path:
        """An earlier release, with fewer settings, gave the same study another name."""
        stem = f"study-{case_name}-"
        text = json.dumps([self._identity, self._prints], sort_keys=True)
        named = DEFAULT_PARENT / f"{stem}{digest(text)[:8]}"
        if not named.exists():
            for path in sorted(DEFAULT_PARENT.glob(f"{glob.escape(stem)}{'[0-9a-f]' * 8}/{IDENTITY}")):
                with suppress(InputError):
                    if not self._differing(read_versioned(path)):
                        return path.parent
        return named

    def _differing(self, stored: Mapping[str, Any]) -> list[str]:
        # A setting that a later release adds is absent from an older study, which had its default.
        defaults = plain(_flat(Settings(network="")))
        identity = {key: value for key, value in defaults.items() if key in self._identity}
        identity |= stored["identity"] | (
            {RESTORE: self._identity[RESTORE]} if self._predates_restore(stored) else {}
        )
        prints = stored.get("fingerprints", self._prints) | self._incomparable(stored)
        return list(
            dict.fromkeys(
                [key for key in identity if identity[key] != self._identity.get(key)]
                + [key for key in {**prints, **self._prints} if prints.get(key) != self._prints.get(key)]
            )
        )

    def _predates_restore(self, stored: Mapping[str, Any]) -> bool:
        by_default = self._identity[RESTORE] and self.case.settings.restore_minutes is None
        return bool(by_default) and RESTORE not in stored["identity"]

    def _incomparable(self, stored: Mapping[str, Any]) -> dict[str, str | None]:
        prints = stored.get("fingerprints", {})
        return {key: now for key, now in self._prints.items() if of_another_release(prints.get(key), now)}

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


def _flat(settings: Settings) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.model_dump(exclude=set(UNUSED)).items():
        flat |= (
            {f"{key}.{name}": item for name, item in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


def _identity(case: Case, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Files count by their contents, so a study can be moved, and an edited file is noticed."""
    identity = _flat(case.settings)
    # Only `recourse` plans by it. None is the period's length, which all studies had before it could be set.
    matters = case.settings.model == "recourse" and case.restore_minutes != case.settings.period_minutes
    identity[RESTORE] = case.restore_minutes if matters else None
    for key in PATH_KEYS:
        if identity.get(key):
            path = Path(identity[key])
            identity[key] = digest(path.read_bytes()) if path.is_file() else path.name
    network = case.network
    numbers = [
        [(bus.id, bus.load_mw, bus.shunt_mw, bus.fixed_generation_mw) for bus in network.buses],
        [(k.id, k.from_bus, k.to_bus, k.reactance_pu, k.rating_mw, k.shift_degrees) for k in network.lines],
        [(k.id, k.from_bus, k.to_bus, k.min_mw, k.max_mw, k.loss) for k in network.links],
        [(g.id, g.bus, g.min_mw, g.max_mw, g.ramp_mw, *vars(g.cost).values()) for g in network.generators],
        [network.base_mva, case.layout.positions.round(3)],
    ]
    identity["network"] = digest(json.dumps(plain(numbers)))
    return plain(identity | {key: _code(value) for key, value in arguments.items()})


def _details(case: Case) -> str:
    """What may come from the network's own file, or from Python, and is not in `_identity`."""
    details = [
        {id_: np.round(points, 3) for id_, points in case.layout.waypoints.items()},
        case.shed_costs,
        [(link.cost_per_mwh, link.cost_per_hour) for link in case.network.links],
        [line.emergency_rating_mw for line in case.network.lines],
        [bus.area for bus in case.network.buses],
    ]
    return digest(json.dumps(plain(details), sort_keys=True))


def _code(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _code(item) for key, item in value.items()}
    if isinstance(value, Customisation):
        return digest(value.source)
    if isinstance(value, partial):
        return [_code(value.func), [*map(_code, value.args)], _code(value.keywords)]
    if not callable(value):
        return describe(value)
    try:
        return digest(inspect.getsource(value))
    except (OSError, TypeError):
        return describe(value)
