"""A folder of results: a summary, tidy tables, and the format version of both."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo import __version__
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.results.csv_cells import GUARD, csv_text, iso_time

RESULTS_FORMAT = 1
SUMMARY = "summary.json"
DEFAULT_PARENT = Path("results")
EVERY_FOLDER = (SUMMARY, "study.json", "settings.toml", "customise.py", "report.html")
_MAP = ("map_buses.csv", "map_lines.csv")
_RISKS = (*_MAP, "map_fire.csv", "risks.csv", "risks.geojson", "storage.csv", "dispatch.png")
_LEARNED = ("estimates.csv", "estimates.png", "change_points.csv", "outages.csv")
FILES = {
    "plan": (*_RISKS, "generators.csv", "lines.csv", "links.csv", "buses.csv"),
    "run": (
        *_RISKS,
        *_LEARNED,
        "dispatch.csv",
        "flows.csv",
        "prices.csv",
        "costs.csv",
        "outcome.png",
        "regret.png",
    ),
    "fit": (
        *_MAP,
        *_LEARNED,
        "episodes.csv",
        "errors.csv",
        "reliability.csv",
        "reliability.png",
        "quantiles.png",
    ),
    "study": (
        "replications",
        "regret.csv",
        "differences.csv",
        "sequences.csv",
        "regret.png",
        "differences.png",
    ),
}
# Read back as text, whatever they look like.
TEXT_COLUMNS = (
    "id",
    "bus",
    "from",
    "to",
    "generator",
    "line",
    "storage",
    "area",
    "name",
    "learner",
    "less",
    "time",
)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """`summary` is what the command prints with --json. `tables` are DataFrames, by their CSV's name."""

    summary: dict[str, Any]
    tables: Mapping[str, pd.DataFrame]
    folder: Path | None = None

    def __repr__(self) -> str:
        return f"Results({self.summary['kind']} of {self.summary['case']}, tables: {', '.join(self.tables)})"


def header(kind: str, case_name: str) -> dict[str, Any]:
    return {"format": RESULTS_FORMAT, "kind": kind, "version": __version__, "case": case_name}


def plain(value: Any) -> Any:
    """In JSON's own types. It has no NaN or infinity, so those become null."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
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
        present = [name for name in (*EVERY_FOLDER, *FILES[kind]) if (folder / name).exists()]
    if present:
        raise InputError(
            f"{folder} already holds {listing(present, 3)}, and nothing is overwritten. "
            "Give --out a new folder."
        )
    return folder.resolve()


def write_atomically(path: Path, text: str) -> None:
    """A reader, or a kill, finds the old file or the new one and never half of either."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        partial.write_text(text, encoding="utf-8", newline="")
        partial.replace(path)


def write_json(path: Path, document: Any) -> None:
    write_atomically(path, json.dumps(plain(document), indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        write_atomically(folder / f"{name}.csv", csv_text([table.columns, *table.itertuples(index=False)]))


def write_results(results: Results, folder: Path) -> Results:
    write_tables(results.tables, folder)
    summary = plain(results.summary | {"out": folder, "tables": list(results.tables)})
    write_json(folder / SUMMARY, summary)
    return Results(summary, results.tables, folder)


def read_versioned(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
        version = int(document["format"])
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a folder of results.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: is damaged, or is not one of this program's files. Restore or remove it."
        ) from None
    if version > RESULTS_FORMAT:
        raise InputError(
            f"{path}: it has format {version}, and this version reads {RESULTS_FORMAT}. "
            "Upgrade bushfire_pyomo."
        )
    return dict(document)


def load_results(folder: str | Path) -> Results:
    """Opens what `plan`, `run`, `fit` or `study` wrote, with this or any earlier release."""
    folder = Path(folder).resolve()
    summary = read_versioned(folder / SUMMARY)
    return Results(summary, StoredTables(folder, summary["tables"]), folder)


class StoredTables(Mapping[str, pd.DataFrame]):
    """Each is read when it is first asked for: a long run's flows are large."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self._folder = folder
        self._tables: dict[str, pd.DataFrame | None] = dict.fromkeys(names)

    def __getitem__(self, name: str) -> pd.DataFrame:
        table = self._tables[name]
        if table is None:
            path = self._folder / f"{name}.csv"
            try:
                table = pd.read_csv(
                    path,
                    dtype=dict.fromkeys(TEXT_COLUMNS, str),
                    keep_default_na=False,
                    na_values=[""],
                    float_precision="round_trip",
                )
            except (OSError, ValueError) as error:
                raise InputError(f"{path}: cannot be read ({error}). Restore it.") from None
            for column in table.columns.intersection(TEXT_COLUMNS):
                table[column] = table[column].str.removeprefix(GUARD)
            self._tables[name] = table
        return table

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)
