"""The files of the Australian Energy Market Operator: its MMS reports, and its regions."""

import io
import zipfile
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from bushfire_pyomo import limits
from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.tables.columns import Table
from bushfire_pyomo.io.tables.sheets import Row, Sheet, closed_rows, read_sheets, text_sheets
from bushfire_pyomo.io.text import read_bytes

REGIONS = ("NSW1", "QLD1", "SA1", "SNOWY1", "TAS1", "VIC1")
# Each ends an interval, in market time.
_TIMES = ("SETTLEMENTDATE", "INTERVAL_DATETIME", "DATETIME")
# By what a profile may be about: the column that names it, our name for its values, and theirs.
_SUBJECTS = {
    "area": ("REGIONID", "load_mw", ("TOTALDEMAND", "OPERATIONAL_DEMAND")),
    "generator": ("DUID", "available_mw", ("AVAILABILITY",)),
}
_KEY_COLUMNS = 4  # the kind of row, the report, the table and its version


def read_mms(path: Path, kind: str, settings: TableSettings) -> Table | None:
    """The table about each `kind` of element in an MMS report, or None if the file is no such report.

    A report holds several tables. Each row begins with C for a comment, I for headings or D for data.
    """
    zipped = path.suffix.lower() == ".zip"
    sheets = _zipped_sheets(path, settings) if zipped else read_sheets(path, settings.encoding)
    sheet = next((each for each in sheets if _is_mms(each.top())), None)
    if sheet is None:
        return None
    sections, ended = _sections(path, [(line, _trimmed(cells)) for line, cells in closed_rows(sheet, path)])
    subject, unit, values = _SUBJECTS[kind]
    wanted = {"time": _TIMES, kind: (subject,), unit: values}
    fitting = [each for each in sections if all(set(names) & set(each) for names in wanted.values())]
    if not fitting:
        raise InputError(
            f"{path}: none of its tables ({listing(map(_title, sections))}) has the columns {_TIMES[0]}, "
            f"{subject} and {values[0]}. Give a report that does."
        )
    headings, rows = list(fitting[0]), sections[fitting[0]]
    positions = {
        name: next(headings.index(each) for each in names if each in headings)
        for name, names in wanted.items()
    }
    notes = [
        *sheet.notes,
        f"{path.name} is an AEMO report: {headings[positions[unit]]} is read from {_title(fitting[0])}.",
    ]
    if others := [_title(each) for each in sections if each != fitting[0]]:
        notes.append(f"{path.name}: tables not used: {listing(others)}.")
    if not ended:
        notes.append(f"{path.name} does not close with END OF REPORT, so it may be cut short.")
    headings[positions["time"]] = _TIMES[0]
    cells = np.array([cells + [""] * (len(headings) - len(cells)) for _, cells in rows], object)
    lines = np.array([line for line, _ in rows], np.int64)
    cells = cells.reshape(-1, len(headings))
    table = Table(path, str(path), headings, positions, cells, lines, sheet.delimiter, settings, notes)
    table.used.update(range(_KEY_COLUMNS))
    return _physical_runs(table, kind) if "INTERVENTION" in headings else table


def _zipped_sheets(path: Path, settings: TableSettings) -> list[Sheet]:
    """The reports in one of AEMO's zip files, read as one in the order of their names."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive, TemporaryDirectory() as folder:
            members = [each for each in archive.infolist() if each.filename.lower().endswith(".csv")]
            size = sum(member.file_size for member in members)
            limits.require_within(size, limits.FILE_BYTES, f"{path}: its unpacked size", "Shorten it.")
            joined = Path(folder, path.name)
            joined.write_bytes(b"\n".join(map(archive.read, sorted(members, key=lambda each: each.filename))))
            sheets = text_sheets(joined, settings.encoding)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: cannot be unzipped ({error}). Download it again.") from error
    if not any(_is_mms(sheet.top()) for sheet in sheets):
        raise InputError(f"{path}: it holds no AEMO report as a CSV. Unzip it, and name the table itself.")
    return sheets


def _trimmed(cells: list[str]) -> list[str]:
    """A row without the blanks with which a spreadsheet pads it to the widest table."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_mms(top: list[Row]) -> bool:
    marks = [cells[0].strip().upper() for _, cells in top if len(cells) > _KEY_COLUMNS and cells[0].strip()]
    return "I" in marks and set(marks[marks.index("I") :]) <= {"C", "I", "D"}


def _sections(path: Path, rows: list[Row]) -> tuple[dict[tuple[str, ...], list[Row]], bool]:
    """The data under each row of headings, and whether the report has its last line."""
    sections: dict[tuple[str, ...], list[Row]] = {}
    latest: dict[tuple[str, ...], tuple[str, ...]] = {}
    ended = False
    for line, cells in (row for row in rows if row[1]):
        mark, key = cells[0].upper(), tuple(cell.upper() for cell in cells[1:_KEY_COLUMNS])
        ended = (mark == "C" and key[:1] == ("END OF REPORT",)) or (ended and mark not in ("I", "D"))
        if mark == "I":
            latest[key] = tuple(cell.upper() for cell in cells)
            sections.setdefault(latest[key], [])
        elif mark == "D" and len(cells) <= len(latest.get(key, ())):
            sections[latest[key]].append((line, cells))
        elif mark == "D" or (mark != "C" and sections and not ended):
            raise InputError(
                f"{path}, line {line}: this row fits no I row above it. Download the report again."
            )
    return sections, ended


def _title(headings: tuple[str, ...]) -> str:
    return " ".join(filter(None, headings[1:3]))


def _physical_runs(table: Table, kind: str) -> Table:
    """The rows of what happened. While AEMO intervenes that is run 1, and run 0 only sets prices."""
    run = pd.Series(table.whole_numbers(table.headings.index("INTERVENTION"), 0, 1))
    physical = (run == run.groupby([table.text("time"), table.text(kind)]).transform("max")).to_numpy()
    if not physical.all():
        table.assumed.append(f"{table.path.name}: where AEMO intervened, the physical run is read.")
    return table.select(physical)
