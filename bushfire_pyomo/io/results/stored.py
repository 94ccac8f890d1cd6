"""Reads stored results and checkpoints. Migrations from older formats belong here."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.results.csv_cells import GUARD
from bushfire_pyomo.io.results.folder import RESULTS_FORMAT, SUMMARY, Results

# Read back as text, whatever they look like.
TEXT_COLUMNS = (
    *("id", "bus", "outage", "from", "to", "generator", "line", "storage"),
    *("area", "name", "learner", "less", "time", "worst_line", "constraint", "begins", "order_by"),
)
# Their cells hold JSON.
NESTED_COLUMNS = ("lines", "buses", "islands", "factors")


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
    """Open what `plan`, `watch`, `run`, `fit` or `study` wrote, with this or any earlier release.

    Args:
        folder: The folder that holds `summary.json`.

    Returns:
        `Results`, whose tables are read when they are first used.
    """
    folder = Path(folder).resolve()
    summary = read_versioned(folder / SUMMARY)
    # The fixed place of a watch has its tables in the latest plan's own folder.
    latest = folder / (summary.get("live", {}).get("folder") or "")
    return Results(summary, StoredTables(latest if latest.is_dir() else folder, summary["tables"]), folder)


class StoredTables(Mapping[str, pd.DataFrame]):
    """The CSVs of a folder, each read when it is first asked for: a long run's flows are large."""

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
            for column in table.columns.intersection(
                NESTED_COLUMNS if name in ("contingencies", "flow_limits") else ()
            ):
                table[column] = table[column].map(json.loads)
            self._tables[name] = table
        return table

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)
