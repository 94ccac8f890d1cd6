"""The other files that a watch reads again when they change. A bad version leaves the last good one."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.forecast.statuses import InService
from bushfire_pyomo.io.fires.ensemble import read_burn_chances, read_ensemble
from bushfire_pyomo.io.present_state import read_state
from bushfire_pyomo.io.profiles.read import read_availability_profile, read_load_profile
from bushfire_pyomo.io.risks.outages import read_outages
from bushfire_pyomo.io.weather.read import read_weather
from bushfire_pyomo.live.carried_plan import FACT
from bushfire_pyomo.live.fingerprints import path_signature
from bushfire_pyomo.live.ledger import Ledger

Reader = Callable[[str, list[str]], Any]


class WatchedFiles:
    """The weather, profiles, ensemble, statuses and present state of a watch, as last read."""

    def __init__(
        self, case: Case, outages: str | Path | None, state: str | Path | None, ledger: Ledger
    ) -> None:
        self.case, self._ledger, self.revision = case, ledger, 0
        settings, network = case.settings, case.network
        # By the field of the case that each fills, but for the last two.
        files: dict[str, tuple[str | Path | None, Reader]] = {
            "weather": (
                settings.weather.file,
                lambda path, notes: read_weather(path, case.grid, settings, notes),
            ),
            "load_profile": (
                settings.profiles.load,
                lambda path, notes: read_load_profile(path, network, settings, notes),
            ),
            "availability_profile": (
                settings.profiles.availability,
                lambda path, notes: read_availability_profile(path, network, settings, notes),
            ),
            "ensemble": (settings.ensemble.folder, lambda path, notes: read_ensemble(path, case, notes)),
            "burn_chances": (
                settings.ensemble.burn_probability,
                lambda path, notes: read_burn_chances(path, case, notes),
            ),
            "outages": (outages, lambda path, notes: read_outages(path, case, notes)),
            "state": (state, lambda path, notes: read_state(path, case, notes)),
        }
        self._files = {name: (str(path), read) for name, (path, read) in files.items() if path}
        self._signatures: dict[str, str] = {}
        self._problems: dict[str, str] = {}
        stored = ledger.fact("outages") if outages else None
        self.in_service: InService = {(kind, id_): live for kind, id_, live in stored or ()}
        self.present: Present | None = None
        self.present_version: str | None = None
        self.refresh()
        for name, kept in (("outages", stored), ("state", ledger.fact(FACT))):
            if name in self._problems and kept is None:
                raise InputError(self._problems[name])

    def refresh(self) -> None:
        for name, (path, read) in self._files.items():
            if self._signatures.get(name) == (signature := path_signature(path)):
                continue
            self._signatures[name], notes = signature, list[str]()
            try:
                value = read(path, notes)
            except InputError as error:
                self._problems[name] = str(error)
                continue
            self._problems.pop(name, None)
            others = (note for note in self.case.notes if not note.startswith(Path(path).name))
            self.case = replace(self.case, notes=tuple(dict.fromkeys([*others, *notes])))
            if name == "outages":
                self.in_service = value
                self._ledger.set_fact("outages", [[*asset, live] for asset, live in value.items()])
            elif name == "state":
                self.present, self.present_version = value, signature
            else:
                self.case = replace(self.case, **{name: value})
            self.revision += 1

    def alerts(self) -> list[str]:
        return [f"{problem} Its last good version is in use." for problem in self._problems.values()]
