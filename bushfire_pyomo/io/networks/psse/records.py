"""Splits a RAW file into its sections and records, by their order, as PSS/E does."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes

VERSIONS = range(29, 37)
# In the file's order: each section's usual title, and a pattern for the titles that writers give it.
SECTIONS = {
    "BUS": "BUS",
    "LOAD": "LOAD(?! TYPE)",
    "FIXED SHUNT": "FIXED",
    "VOLTAGE DROOP CONTROL": "VOLTAGE DROOP",
    "GENERATOR": "GENERATOR",
    "SWITCHING DEVICE RATING SET": "SWITCHING DEVICE RATING",
    "BRANCH": "(NON.?TRANSFORMER )?BRANCH",
    "SYSTEM SWITCHING DEVICE": "(SYSTEM )?SWITCHING(?! DEVICE RATING)",
    "TRANSFORMER": "TRANSFORMER(?! IMPEDANCE)",
    "AREA": "AREA",
    "TWO-TERMINAL DC": "TWO",
    "VSC DC LINE": "VSC|VOLTAGE(?! DROOP)",
    "IMPEDANCE CORRECTION": "(TRANSFORMER )?IMPEDANCE",
    "MULTI-TERMINAL DC": "MULTI.TERMINAL",
    "MULTI-SECTION LINE": "MULTI.SECTION",
    "ZONE": "ZONE",
    "INTER-AREA TRANSFER": "INTER(?!FACE)",
    "OWNER": "OWNER",
    "FACTS DEVICE": "FACTS",
    "SWITCHED SHUNT": "SWITCHED",
    "GNE": "GNE",
    "INDUCTION MACHINE": "INDUCTION",
    "LOAD TYPE": "LOAD TYPE",
    "INTERFACE": "INTERFACE(?! ELEMENT)",
    "INTERFACE ELEMENT": "INTERFACE ELEMENT",
    "SUBSTATION": "SUBSTATION",
}
# The version that brought each of the later sections.
_SINCE = {
    "FIXED SHUNT": 31,
    "SYSTEM SWITCHING DEVICE": 34,
    "SUBSTATION": 34,
    **dict.fromkeys(
        (
            "VOLTAGE DROOP CONTROL",
            "SWITCHING DEVICE RATING SET",
            "LOAD TYPE",
            "INTERFACE",
            "INTERFACE ELEMENT",
        ),
        36,
    ),
}
# A name may hold an apostrophe. It then ends at the quote that a comma follows.
_NAME = r"""'[^']*'(?=\s*(?:[,/]|$))|'[^,]*?'(?=\s*,)|'[^']*'[\w'].*?'(?=\s*(?:,|$))|'[^']*'|"[^"]*\""""
_TOKEN = re.compile(rf"{_NAME}|/.*|,|[^\s,/]+")
_SAVE_AGAIN = "Save the case again from PSS/E as a RAW file of version 29 to 36."
GNE_REFUSAL = (
    "a GNE device follows a model of its own, which is not read. Replace it with a load or a branch."
)


@dataclass(frozen=True)
class RawRow:
    """One line of a RAW file, split into its values."""

    line: int | str  # its number, or its place in a table
    cells: list[str]  # with their quotes; empty where a value is left to its default
    comment: str

    @property
    def ends_section(self) -> bool:
        return self.cells[0] == "0" and (len(self.cells) == 1 or self.cells[1].upper() == "END")

    def text(self, position: int, default: str = "") -> str:
        cell = self.cells[position] if position < len(self.cells) else ""
        return (cell[1:-1].replace("''", "'") if is_quoted(cell) else cell).strip() or default

    def number(self, position: int, default: float = 0.0) -> float:
        text = self.text(position)
        try:
            value = float(text.upper().replace("D", "E")) if text else default
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"line {self.line}: value {position + 1} is '{text[:40]}'. Give a number.")
        return value

    def bus(self, position: int) -> str:
        """The bus number at this position, without the minus sign that marks a metered end."""
        return f"{abs(self.number(position)):.0f}"


Record = list[RawRow]


@dataclass(frozen=True)
class RawFile:
    """A RAW file's header and version, and the records of each section."""

    header: RawRow
    version: int
    sections: dict[str, list[Record]]

    def rows(self, section: str) -> list[RawRow]:
        """The first line of each record."""
        return [record[0] for record in self.sections[section]]


def is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] in "'\"" and cell[-1] == cell[0]


def section_order(version: int) -> list[str]:
    names = [name for name in SECTIONS if _SINCE.get(name, 0) <= version]
    if version <= 30:
        names.remove("SWITCHED SHUNT")
        names.insert(names.index("IMPEDANCE CORRECTION"), "SWITCHED SHUNT")
    return names


def split_raw(text: str, notes: Notes) -> RawFile:
    lines = [each for each in enumerate(text.split("\n"), 1) if not each[1].lstrip().startswith("@!")]
    while lines and not lines[0][1].strip():
        del lines[0]
    header = _row(*lines[0]) if lines else RawRow(1, [], "")
    rows = [row for row in (_row(*each) for each in lines[3:]) if row.cells]
    version = _version(header, rows[:1], notes)
    closing = next((i for i, row in enumerate(rows) if [cell.upper() for cell in row.cells] == ["Q"]), None)
    rows = rows[:closing]
    if version >= 34 and rows and (rows[0].ends_section or rows[0].cells[0][:1].isalpha()):
        # Options for the solution come first.
        rows = rows[next((i + 1 for i, row in enumerate(rows) if row.ends_section), len(rows)) :]
    sections, unfinished, unreached = _sections(iter(rows), version)
    if closing is None and (unfinished or "TRANSFORMER" in unreached):
        raise InputError(f"it stops in the {unreached[0].lower()} data, so it is cut short. Copy it again.")
    if closing is None and {"SWITCHED SHUNT", "FACTS DEVICE"} & set(unreached):
        notes.say(f"The file stops before its {unreached[0].lower()} data with no Q, so it may be cut short.")
    return RawFile(header, version, sections)


def _row(line: int, text: str) -> RawRow:
    """A line split into its values, which commas or blanks part."""
    cells, comment, after_comma = [], "", True
    for token in _TOKEN.findall(text):
        if token[0] == "/":
            comment = token
        elif token != "," or after_comma:
            cells.append("" if token == "," else token)
        after_comma = token == ","
    return RawRow(line, cells, comment)


def _version(header: RawRow, first_bus: list[RawRow], notes: Notes) -> int:
    """Before version 31 it stands only in a comment, if at all."""
    in_comment = re.search(r"(?:PSS\S*E|RAWD?|VERSION|REV)[- _]*(\d\d)\b", header.comment.upper())
    stated = header.text(2).partition(".")[0] or (in_comment[1] if in_comment else "")
    if not header.text(2) and first_bus and is_quoted("".join(first_bus[0].cells[1:2])):
        # The comment may name the program that wrote the file, and not the version that it wrote.
        by_shape = {9: "32", 10: "30", 11: "30", 13: "33"}.get(len(first_bus[0].cells))
        if by_shape and (not stated or (int(stated) > 30) != (by_shape != "30")):
            notes.say(
                f"The file's first line gives no version. By its buses it is read as version {by_shape}."
            )
            stated = by_shape
    if stated not in map(str, VERSIONS):
        found = f"its version is {stated}" if stated.isdigit() else "its first line gives no version"
        raise InputError(f"{found}. {_SAVE_AGAIN}")
    if header.number(0):
        raise InputError(f"it holds changes to another case (IC is 1), not a whole one. {_SAVE_AGAIN}")
    return int(stated)


def _sections(rows: Iterator[RawRow], version: int) -> tuple[dict[str, list[Record]], bool, list[str]]:
    """The records, whether the last section was left open, and the sections that were never closed."""
    ahead = section_order(version)
    sections: dict[str, list[Record]] = defaultdict(list)
    for row in rows:
        if row.ends_section:
            ahead = _after(row, ahead)
        elif ahead:
            sections[ahead[0]].append(_record(ahead[0], row, rows))
        else:
            raise InputError(f"line {row.line}: this lies after the last section. {_SAVE_AGAIN}")
    return sections, bool(ahead and sections[ahead[0]]), ahead


def _after(ending: RawRow, ahead: list[str]) -> list[str]:
    """The sections still to come. Where a writer leaves one out, only the comment names the next."""
    title = re.search(r"BEGIN\s+(.*)", ending.comment.upper())
    named = [i for i, name in enumerate(ahead) if i and title and re.match(SECTIONS[name], title[1])]
    return ahead[named[-1] if named else 1 :]


def _record(section: str, first: RawRow, rows: Iterator[RawRow]) -> Record:
    record = [first]
    if section == "GNE":
        # Its status follows, and then its reals, integers and characters, at ten to a line.
        status = next(rows, first)
        if status is first or status.number(0, 1) or status.comment.upper().startswith("/ END"):
            raise InputError(f"line {first.line}: {GNE_REFUSAL}")
        counts = (first.number(3 + int(first.number(2, 1)) + k) for k in range(3))
        return [first, status, *(_next(rows, first) for _ in range(sum(math.ceil(n / 10) for n in counts)))]
    if section == "SUBSTATION":
        # Its nodes, switches and terminals each close with a 0.
        while sum(row.ends_section for row in record[1:]) < 3:
            record.append(_next(rows, first))
        return record
    more = 0
    if section == "TRANSFORMER":
        more = 4 if first.number(2) else 3
    elif section in ("TWO-TERMINAL DC", "VSC DC LINE"):
        more = 2
    elif section == "MULTI-TERMINAL DC":
        more = int(sum(map(first.number, (1, 2, 3))))
    return record + [_next(rows, first) for _ in range(more)]


def _next(rows: Iterator[RawRow], first: RawRow) -> RawRow:
    row = next(rows, None)
    if row is None:
        raise InputError(
            f"line {first.line}: the file stops within this record, so it is cut short. Copy it again."
        )
    return row
