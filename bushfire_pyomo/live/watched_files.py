"""The other files that a watch reads again when they change. A bad version leaves the last good one."""

import time
from dataclasses import replace
from pathlib import Path

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.forecast.statuses import InService
from bushfire_pyomo.io.cases.assemble import changing_inputs
from bushfire_pyomo.io.present_state import read_state
from bushfire_pyomo.io.risks.outages import read_outages
from bushfire_pyomo.io.text import printable
from bushfire_pyomo.live.carried_plan import FACT
from bushfire_pyomo.live.fingerprints import path_signature
from bushfire_pyomo.live.ingest import RETRY_SECONDS
from bushfire_pyomo.live.ledger import Ledger


class WatchedFiles:
    """The weather, profiles, ensemble, statuses and present state of a watch, as last read."""

    def __init__(
        self, case: Case, outages: str | Path | None, state: str | Path | None, ledger: Ledger
    ) -> None:
        self.case, self._ledger, self.revision = case, ledger, 0
        self._files = changing_inputs(case)
        if outages:
            self._files["outages"] = str(outages), lambda path, notes: read_outages(path, case, notes)
        if state:
            self._files["state"] = str(state), lambda path, notes: read_state(path, case, notes)
        self._signatures: dict[str, str] = {}
        self._problems: dict[str, str] = {}
        self._partly_read: dict[str, list[str]] = {}
        stored = ledger.fact("outages") if outages else None
        self.in_service: InService = {(kind, id_): live for kind, id_, live in stored or ()}
        self.present: Present | None = None
        self.present_version: str | None = None
        # Those for which a good version is in use.
        self._good = {name for name in self._files if getattr(case, name, None) is not None}
        self._good -= {"weather"} if case.weather and not len(case.weather.valid) else set()
        self._good |= {
            name for name, kept in (("outages", stored), ("state", ledger.fact(FACT))) if kept is not None
        }
        self._retried = time.monotonic()
        self.refresh()

    def refresh(self) -> None:
        if retry := time.monotonic() > self._retried + RETRY_SECONDS:
            self._retried = time.monotonic()
        for name, (path, read) in self._files.items():
            signature = path_signature(path)
            if self._signatures.get(name) == signature and not (retry and name in self._problems):
                continue
            self._signatures[name], notes = signature, list[str]()
            try:
                value = read(path, notes)
            except Exception as error:  # whatever such a file does to its reader, the fire is planned for
                self._problems[name] = (
                    str(error) if isinstance(error, InputError) else f"{path}: cannot be read ({error!r})."
                )
                continue
            self._problems.pop(name, None)
            self._good.add(name)
            self._partly_read[name] = [
                note for note in notes if note.startswith(f"{Path(path).name}, left out")
            ][:1]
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
        instead = {True: "Its last good version is in use.", False: "The plan is made without it."}
        return [
            printable(f"{problem} {instead[name in self._good]}") for name, problem in self._problems.items()
        ] + [
            printable(note)
            for name, notes in self._partly_read.items()
            if name not in self._problems
            for note in notes
        ]
