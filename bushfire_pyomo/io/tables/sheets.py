"""The rows of a delimited text file or of a workbook's sheet, as text, from the header on."""

import csv
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.io.tables.values import EITHER_WAY, column_key
from bushfire_pyomo.io.text import read_bytes, read_text

Row = tuple[int, list[str]]  # its line in the file, and its cells

HEADER_WITHIN = 200  # rows
DELIMITERS = ",;\t| "
_LAST_LINE = "\ufeff"  # never in decoded text
UNCLOSED = [_LAST_LINE]  # stands for the cells of a line whose quote is never closed


@dataclass
class Sheet:
    """One way to read a file: a sheet of a workbook, or text split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    open_line: int | None = None  # the last, which has no line end

    def top(self) -> list[Row]:
        """The rows among which the header must be."""
        return [row for row in islice(self.rows(), HEADER_WITHIN) if row[1] is not UNCLOSED]


def unclosed_quote(source: object, line: int) -> InputError:
    return InputError(f'{source}, line {line}: a quote (") is never closed. Close or remove it.')


def closed_rows(sheet: Sheet, source: object) -> Iterator[Row]:
    for line, cells in sheet.rows():
        if cells is UNCLOSED:
            raise unclosed_quote(source, line)
        yield line, cells


def read_sheets(path: Path, encoding: str | None, wanted: str | None = None) -> list[Sheet]:
    """A workbook's sheets, or only the `wanted` one, or else a text file split at each delimiter."""
    start = read_bytes(path, 4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: this is an old or password-protected workbook. Save it as .xlsx or CSV.")
    return workbook_sheets(path, wanted) if start == b"PK\x03\x04" else text_sheets(path, encoding)


def text_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    text, notes = read_text(path, encoding)
    lines = text.split("\n")
    delimiters = DELIMITERS
    if stated := re.match(r'"?sep=([^"\n])', text, re.IGNORECASE):
        delimiters, lines[0] = stated[1], ""
    csv.field_size_limit(limits.FILE_BYTES)
    sheet = partial(Sheet, notes=notes, open_line=len(lines))
    return [sheet(partial(_split, lines, each), delimiter=each) for each in delimiters]


def _split(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    line = 1
    while line <= len(lines):
        before = line - 1
        ended = (text + "\n" for text in chain(islice(lines, before, None), [_LAST_LINE]))
        reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            if before + reader.line_num > len(lines):
                break
            yield line, cells
            line = before + reader.line_num + 1
        if line <= len(lines):
            yield line, UNCLOSED
            line += 1


def sheet_names(path: Path) -> list[str]:
    return [sheet.name for sheet in workbook_sheets(path)]


def workbook_sheets(path: Path, wanted: str | None = None) -> list[Sheet]:
    sheets = [Sheet(rows.__iter__, name) for name, rows in _read_workbook(path, wanted).items()]
    if wanted is not None and not sheets:
        raise InputError(f"{path}: there is no sheet '{wanted}'. {suggestion(wanted, sheet_names(path))}")
    return sheets


def _read_workbook(path: Path, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.require_within(size, limits.FILE_BYTES, f"{path}: the unzipped size in bytes", "Use CSV.")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=computed) for computed in (True, False)
            )
            return {
                sheet.title: _sheet_rows(sheet, formulas[sheet.title])
                for sheet in values.worksheets
                if wanted is None or column_key(sheet.title) == column_key(wanted)
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _sheet_rows(values: Any, formulas: Any) -> list[Row]:
    # Some writers state too small a size, which would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = []
    for line, (cells, typed) in enumerate(zip(values.rows, formulas.values, strict=True), start=1):
        # A formula that was never computed shows as itself, so that it is refused and not taken for a blank.
        shown = [
            formula if cell.value is None and cell.data_type != "str" else cell.value
            for cell, formula in zip(cells, typed, strict=True)
        ]
        rows.append((line, [_cell_text(value) for value in shown]))
    return rows


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    text = "" if value is None else str(value)
    # A fourth decimal shows that the point of a true number is no thousands separator.
    return text + "0" if isinstance(value, float) and EITHER_WAY.fullmatch(text) else text
