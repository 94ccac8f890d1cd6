"""A folder of results: a summary, tidy tables, and the format version of both."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.display import html_table
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.results.csv_cells import csv_text, iso_time
from bushfire_pyomo.version import __version__

RESULTS_FORMAT = 1
SUMMARY = "summary.json"
DEFAULT_PARENT = Path("results")
EVERY_FOLDER = (SUMMARY, "study.json", "settings.toml", "customise.py", "report.html")
_MAP = "map_buses.csv map_lines.csv"
_RISKS = f"{_MAP} map_fire.csv risks.csv risks.geojson storage.csv binding.csv dispatch.png"
_LEARNED = "estimates.csv estimates.png change_points.csv outages.csv"
_AHEAD = " ".join(
    f"ahead_{name}.csv"
    for name in ("periods", "generators", "commitment", "storage", "lines", "buses", "switching", "for_fire")
)
FILES = {
    "check": f"{_MAP} map_fire.csv",
    "plan": f"{_RISKS} generators.csv lines.csv links.csv buses.csv constraints.csv contingencies.csv "
    "contingencies.con contingency_flows.csv flow_limits.csv ahead_commitment.png ahead_storage.png "
    "shutoff_curve.csv shutoff.png " + _AHEAD,
    "run": f"{_RISKS} {_LEARNED} dispatch.csv flows.csv prices.csv costs.csv physical.csv overloads.csv "
    "ahead_statuses.csv outcome.png regret.png",
    "fit": f"{_MAP} {_LEARNED} episodes.csv errors.csv line_skill.csv line_reliability.csv "
    "line_reliability.png reliability.csv reliability.png quantiles.png",
    "study": "replications regret.csv differences.csv sequences.csv regret.png differences.png",
}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The summary and the tables that a command gives.

    Attributes:
        summary: What the command prints with --json.
        tables: DataFrames, by the name of their CSV.
        folder: Where they are stored, or None if nothing was written.
        files: The texts of other files for that folder, by name. They are not read back.
        record: Of a plan just made, for the package's own functions. It may change in any release.
    """

    summary: dict[str, Any]
    tables: Mapping[str, pd.DataFrame]
    folder: Path | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    record: Any = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"Results({self.summary['kind']} of {self.summary['case']}, tables: {', '.join(self.tables)})"

    def _repr_html_(self) -> str:
        numbers = {key: value for key, value in self.summary.items() if type(value) in (int, float)}
        rows = {key: value for key, value in numbers.items() if key != "format"} | {"folder": self.folder}
        title = f"Results of {self.summary['kind']} on {self.summary['case']}"
        return html_table(title, rows, f"Tables: {', '.join(self.tables)}.")


def header(kind: str, case_name: str) -> dict[str, Any]:
    return {"format": RESULTS_FORMAT, "kind": kind, "version": __version__, "case": case_name}


def plain(value: Any) -> Any:
    """In JSON's own types. It has no NaN or infinity, so those become null."""
    if type(value) in (str, int, bool) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, pd.DataFrame):
        headings = list(map(str, value.columns))
        return [dict(zip(headings, map(plain, row), strict=True)) for row in _rows(value)]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, datetime):
        return iso_time(value)
    return str(value) if isinstance(value, Path) else value


def _rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for _, column in table.items()), strict=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another folder with --out."
        ) from None


def claim_folder(out: str | Path | None, kind: str, case_name: str) -> Path:
    """`out`, if it holds no file that this kind of result would write, or a new folder under results/."""
    if out is None:
        for number in count(1):
            folder = DEFAULT_PARENT / f"{kind}-{case_name}-{number}"
            with writing(folder):
                DEFAULT_PARENT.mkdir(exist_ok=True)
                try:
                    folder.mkdir()
                except FileExistsError:
                    continue
            return folder.resolve()
    folder = Path(str(out))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        present = [name for name in (*EVERY_FOLDER, *FILES[kind].split()) if (folder / name).exists()]
    if present:
        raise InputError(
            f"{folder} already holds {listing(present, 3)}, and nothing is overwritten. "
            "Give --out a new folder."
        )
    return folder.resolve()


def write_atomically(path: Path, text: str, synced: bool = False) -> None:
    """A reader, or a kill, finds the old file or the new one and never half of either.

    If it is `synced`, that holds after a power cut too.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
        if synced:
            sync(partial)
        partial.replace(path)


def sync(path: Path) -> None:
    """Waits until a file's content, or a folder's names, are on the disk."""
    if os.name == "nt" and path.is_dir():
        return  # Windows opens no folder, and its journal keeps the names
    handle = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def write_json(path: Path, document: Any) -> None:
    write_atomically(path, json.dumps(plain(document), indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def json_text(document: Any) -> str:
    """On one line, which is several times quicker. It must be in JSON's own types already."""
    return json.dumps(document, ensure_ascii=False, allow_nan=False, separators=(",", ":")) + "\n"


def write_tables(
    tables: Mapping[str, pd.DataFrame], folder: Path, texts: Mapping[str, str] | None = None
) -> None:
    for name, text in (texts or {}).items():
        write_atomically(folder / name, text)
    for name, table in tables.items():
        write_atomically(folder / f"{name}.csv", csv_text([table.columns, *_rows(table)]))


def write_results(results: Results, folder: Path) -> Results:
    write_tables(results.tables, folder, results.files)
    summary = plain(results.summary | {"out": folder, "tables": list(results.tables)})
    write_json(folder / SUMMARY, summary)
    return Results(summary, results.tables, folder, results.files)
