"""The one place where tables are read: CSV, TSV, text in columns, and .xlsx sheets.

    table = read_table(path, {"bus": ["bus_id"], "load_mw": ["pd"]}, optional={"name": []}, settings=tables)
    buses = table.ids("bus", unique=True)
    load = table.numbers("load_mw", low=0)
    names = table.text("name", default="")
    table.require(load < 1e6, "load_mw", "is too large. Give MW.")
    notes = table.notes()

`Table` (in columns.py) also has `whole_numbers`, `booleans`, `times`, `missing`, `select` and `fail`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import CutShort, InputError, listing
from bushfire_pyomo.io.tables.columns import Table
from bushfire_pyomo.io.tables.sheets import (
    UNCLOSED,
    Row,
    Sheet,
    closed_rows,
    read_sheets,
    sheet_names,
    unclosed_quote,
)
from bushfire_pyomo.io.tables.values import as_id, column_key

__all__ = ["Columns", "Table", "as_id", "column_key", "read_table", "sheet_names"]

Columns = Mapping[str, Sequence[str]]  # each column's name, and its other spellings, best first

CHUNK_ROWS = 20_000
_PADDING = " \t\n\r\u00a0\u200b\u202f\u3000"


def read_table(
    path: str | Path,
    required: Columns | Sequence[Columns],
    optional: Columns | None = None,
    settings: TableSettings | None = None,
    sheet: str | None = None,
    faults: list[InputError] | None = None,
) -> Table:
    """The table under the first row that has the `required` columns. It may have no rows.

    Headings match whatever their case, spaces and punctuation. Where `required` is a list of layouts,
    the first that fits is taken, and `name in table` tells which. A workbook gives the sheet named,
    or else the first that fits. Given a list of `faults`, a row that has too many values or an open
    quote, or is cut short, is described there and left out.
    """
    path, settings = Path(path), settings or TableSettings()
    layouts = [required] if isinstance(required, Mapping) else required
    sheets = read_sheets(path, settings.encoding, sheet)
    found = [(each, *header) for each in sheets if (header := _find_header(each, layouts))]
    if not found:
        raise _no_header(path, sheets, layouts)
    if found[0][0].delimiter:
        # Splitting at spaces is the last resort: it can find a header in a title's words.
        found.sort(key=lambda match: (match[0].delimiter == " ", -len(match[2]), match[1]))
    chosen, header_line, headings, layout = found[0]
    source = f"{path}, sheet {chosen.name}" if chosen.name else str(path)
    notes = list(chosen.notes)
    if chosen.name and len(found) > 1:
        others = listing(match[0].name for match in found[1:])
        notes.append(f"{path.name}: sheet {chosen.name} was read, and not {others}.")
    positions = column_positions({**(optional or {}), **layout}, headings)
    keys = [column_key(heading) for heading in headings]
    for position in positions.values():
        if keys.count(keys[position]) > 1:
            raise InputError(
                f"{source}: two columns are headed '{headings[position]}'. Remove or rename one."
            )
    rows = closed_rows(chosen, source) if faults is None else chosen.rows()
    below: Iterator[Row] = (row for row in rows if row[0] > header_line)
    if faults is not None:
        below = _whole_rows(below, len(headings), chosen.open_line, source, faults)
    cells, lines = _body(below, headings, source, notes)
    return Table(path, source, headings, positions, cells, lines, chosen.delimiter, settings, notes)


def table_of(path: Path, headings: list[str], rows: Iterable[Row], settings: TableSettings) -> Table:
    """A table of rows that were found in some other way. None of its columns has a name yet."""
    notes: list[str] = []
    cells, lines = _body(iter(rows), headings, str(path), notes)
    return Table(path, str(path), headings, {}, cells, lines, "", settings, notes)


def column_positions(columns: Columns, headings: Sequence[str]) -> dict[str, int]:
    keys = {column_key(heading): position for position, heading in enumerate(headings)}
    positions = {}
    for name, aliases in columns.items():
        matches = [keys[key] for key in map(column_key, [name, *aliases]) if key in keys]
        if matches:
            positions[name] = matches[0]
    return positions


def _find_header(sheet: Sheet, layouts: Sequence[Columns]) -> tuple[int, list[str], Columns] | None:
    top = sheet.top()
    if sheet.name:
        # A sheet's rows end at their last cell, so a column with no heading may stick out.
        width = max((len(cells) for _, cells in top), default=0)
        top = [(line, cells + [""] * (width - len(cells))) for line, cells in top]
    for line, cells in top:
        headings = [cell.strip(_PADDING) for cell in cells]
        for layout in layouts:
            if any(headings) and len(column_positions(layout, headings)) == len(layout):
                return line, headings, layout
    return None


def _no_header(path: Path, sheets: Sequence[Sheet], layouts: Sequence[Columns]) -> InputError:
    wanted = " or ".join(f"'{','.join(layout)}'" for layout in layouts)
    rows = [cells for sheet in sheets for _, cells in sheet.top() if "".join(cells).strip()]
    if not rows:
        return InputError(f"{path}: the file is empty. It needs the columns {wanted}.")
    nearest = max(rows, key=lambda cells: max(len(column_positions(layout, cells)) for layout in layouts))
    return InputError(
        f"{path}: no row has the headings {wanted}. The nearest is '{listing(nearest, 12)[:200]}'. "
        "Add or rename the columns."
    )


def _body(
    rows: Iterator[Row], headings: list[str], source: str, notes: list[str]
) -> tuple[NDArray[Any], Ints]:
    """The cells and line of each row that holds data. Chunks keep a large file's strings out of memory."""
    width = len(headings)
    blocks: list[NDArray[Any]] = [np.empty((0, width), np.dtypes.StringDType())]
    lines: list[int] = []
    skipped = []
    while chunk := list(islice(rows, CHUNK_ROWS)):
        kept = []
        for line, cells in chunk:
            joined = "".join(cells).strip(_PADDING)
            if not joined:
                continue
            if cells == headings or _is_comment(joined, cells):
                skipped.append(line)
                continue
            if len(cells) > width and "".join(cells[width:]).strip(_PADDING):
                raise _too_many(source, line, cells, width)
            kept.append(cells if len(cells) == width else (cells + [""] * width)[:width])
            lines.append(line)
        blocks.append(np.strings.strip(np.array(kept, blocks[0].dtype).reshape(-1, width), _PADDING))
    if skipped:
        notes.append(
            f"{Path(source).name}: skipped comments or repeated headings on line {listing(skipped)}."
        )
    return np.concatenate(blocks), np.array(lines, np.int64)


def _whole_rows(
    rows: Iterator[Row], width: int, open_line: int | None, source: str, faults: list[InputError]
) -> Iterator[Row]:
    ragged, above = False, ""
    for line, cells in rows:
        joined = "".join(cells).strip(_PADDING)
        if cells is UNCLOSED:
            faults.append(_cut_short(source, line) if line == open_line else unclosed_quote(source, line))
        elif not joined or _is_comment(joined, cells):
            yield line, cells
        elif "".join(cells[width:]).strip(_PADDING):
            faults.append(_too_many(source, line, cells, width))
        elif line == open_line and not ragged and (len(cells) < width or _is_cut_time(cells[-1], above)):
            faults.append(_cut_short(source, line))
        else:
            ragged, above = ragged or len(cells) < width, cells[-1]
            yield line, cells


def _is_cut_time(text: str, above: str) -> bool:
    """Whether a text is written like the time above it, and stops before its minutes end."""
    shape, whole = (re.sub(r"\d", "0", each) for each in (text, above))
    return ":00" in whole and whole.startswith(shape) and ":00" not in shape


def _cut_short(source: str, line: int) -> CutShort:
    return CutShort(f"{source}, line {line}: the file ends within this row. Copy it again.")


def _too_many(source: str, line: int, cells: list[str], width: int) -> InputError:
    return InputError(
        f"{source}, line {line}: there are {len(cells)} values under {width} headings. "
        "Head every column, and put quotes round values that hold the separator."
    )


def _is_comment(joined: str, cells: list[str]) -> bool:
    """Whether a row is a comment. One such as `#1,3,4` is data: its id begins with a hash."""
    return joined[0] == "#" and (cells[0].startswith("# ") or cells[0].strip(_PADDING) == joined)
