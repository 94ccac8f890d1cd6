"""Publishes a watch's plans: the latest at a fixed place, and every one in a folder of its own."""

import hashlib
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.results.changes import changes, same_plan
from bushfire_pyomo.io.results.folder import (
    SUMMARY,
    Results,
    header,
    json_text,
    sync,
    write_atomically,
    write_tables,
    writing,
)
from bushfire_pyomo.io.results.geojson import RISK_FILE, risk_geojson
from bushfire_pyomo.io.results.provenance import write_provenance
from bushfire_pyomo.io.results.stored import load_results
from bushfire_pyomo.live.ledger import STATE
from bushfire_pyomo.report.live_page import LivePage
from bushfire_pyomo.report.page import REPORT

PLANS = "plans"
UNCHANGING = ("map_buses", "map_lines")
# The open page loads this script again and again, since one opened from a file may fetch nothing else.
SIGNAL = "latest.js"
_NUMBERED = re.compile(r"(\d+)-")


def claim_page_folder(out: str | Path, sources: list[Path]) -> Path:
    folder = Path(out).resolve()
    if folder in (source.resolve() for source in sources):
        raise InputError(f"{out} is the fire's own folder, whose files are read. Give --out another.")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        present = [name for name in (SUMMARY, REPORT, RISK_FILE, SIGNAL) if (folder / name).exists()]
        if present and not ((folder / STATE).exists() or (folder / SIGNAL).exists()):
            raise InputError(
                f"{folder} holds {listing(present)} of another command. Give --out a new folder."
            )
    return folder


class Publisher:
    """A watch's output folder. A plan exists once its folder has its name, so a kill does no harm."""

    def __init__(self, folder: Path, case_name: str) -> None:
        self._folder, self._plans, self._case_name = folder, folder / PLANS, case_name
        with writing(folder):
            self._plans.mkdir(exist_ok=True)
            for name in (SUMMARY, REPORT, RISK_FILE, SIGNAL):
                for leftover in folder.glob(f".{name}.*"):
                    leftover.unlink()
            numbered = {
                int(found[1]): plan for plan in self._plans.iterdir() if (found := _NUMBERED.match(plan.name))
            }
        self.number = max(numbered, default=0)  # of the last plan stored
        self._latest: Results | None = None
        self._page: LivePage | None = None
        self._stored: Path | None = None  # by this process, and so of this network
        for number in sorted(numbered, reverse=True):
            with suppress(InputError, OSError):
                if _is_whole(numbered[number]):
                    self._latest = load_results(numbered[number])
                    break

    def add(self, results: Results, case: Case, arguments: dict[str, object], status: dict[str, Any]) -> None:
        """Keeps the plan, unless it is the last one again."""
        last = self._latest
        if (
            last is not None
            and last.folder is not None
            and last.folder.exists()
            and last.summary["live"]["number"] == self.number
            and same_plan(last.summary, results.summary)
        ):
            folder, live = last.folder, last.summary["live"]
        else:
            when = re.sub(
                r"[-:]|(?<=T\d\d:\d\d):00",
                "",
                results.summary["time"] or f"period{results.summary['period']}",
            )
            folder = self._plans / f"{self.number + 1:06d}-{when}"
            live = {
                "number": self.number + 1,
                "folder": f"{PLANS}/{folder.name}",
                "made_at": status["clock"],
                "changes": last and changes(last.summary, results.summary),
            }
        summary = results.summary | {
            "out": str(folder),
            "tables": list(results.tables),
            "live": live | status,
        }
        latest = Results(summary, results.tables, folder, results.files)
        page = LivePage(latest)
        if not folder.exists():
            self._store(latest, page, case, arguments)
            self.number += 1
        self._latest, self._page = latest, page

    def show(self, status: dict[str, Any]) -> Results:
        """Puts the last plan at the fixed place, under this status."""
        latest, folder = self._latest, self._folder
        if latest is None or latest.folder is None:
            blank = dict.fromkeys(("number", "folder", "made_at", "changes"))
            shown = Results(
                header("plan", self._case_name) | {"tables": [], "live": blank | status}, {}, folder
            )
        else:
            summary = latest.summary | {"out": str(folder), "live": latest.summary["live"] | status}
            shown = Results(summary, latest.tables, folder)
            with suppress(FileNotFoundError):
                write_atomically(
                    folder / RISK_FILE, (latest.folder / RISK_FILE).read_text(encoding="utf-8"), synced=True
                )
        self._page = self._page or LivePage(latest)
        text = json_text(shown.summary)
        token = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()
        write_atomically(folder / SUMMARY, text, synced=True)
        write_atomically(folder / REPORT, self._page.html(shown.summary, SIGNAL, token), synced=True)
        write_atomically(folder / SIGNAL, f'published("{token}");\n', synced=True)
        return shown

    def _store(self, results: Results, page: LivePage, case: Case, arguments: dict[str, object]) -> None:
        assert results.folder is not None
        draft = self._plans / ".draft"
        with writing(draft):
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            linked = [name for name in UNCHANGING if self._linked(f"{name}.csv", draft)]
            write_tables(
                {name: table for name, table in results.tables.items() if name not in linked},
                draft,
                results.files,
            )
            write_provenance(draft, case, arguments)
            write_atomically(draft / SUMMARY, json_text(results.summary))
            write_atomically(draft / REPORT, page.html(results.summary))
            if results.summary["map"]["geographic"]:
                write_atomically(draft / RISK_FILE, json_text(risk_geojson(results)))
            for written in (*draft.iterdir(), draft):
                sync(written)
            draft.rename(results.folder)
            sync(self._plans)
        self._stored = results.folder

    def _linked(self, name: str, folder: Path) -> bool:
        """The network's map is most of a plan's files, so plans share one copy where the disk allows."""
        if self._stored is not None:
            with suppress(OSError):
                (folder / name).hardlink_to(self._stored / name)
        return (folder / name).exists()


def _is_whole(plan: Path) -> bool:
    """A power cut, or a copy that failed, leaves files empty. Only a list of contingencies may be."""
    return all(file.stat().st_size or file.suffix == ".con" for file in plan.iterdir())
