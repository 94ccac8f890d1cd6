"""A table's columns as typed arrays. Errors name the file, line, column, value and remedy."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import Ambiguous, InputError, Unusable, listing
from bushfire_pyomo.io.tables import values as cell
from bushfire_pyomo.io.tables.times import ClockChange, as_time, proven_date_order, with_clock
from bushfire_pyomo.io.tables.zones import mentioned_zone, time_zone

Column = str | int  # the name given to `read_table`, or a position in `headings`
Texts = NDArray[np.object_]

DECIMAL_OPTION = "--decimal . or --decimal , (`decimal` under [tables])"
LARGEST_WHOLE = 2**53


class BadRows(Unusable):
    """A fault in some rows of a table. The message is of the first; `lines` has all, to skip them."""

    lines: Ints


@dataclass(eq=False)
class Table:
    """The cells of a table, made by `read_table`. Each accessor gives one typed value a row.

    An empty or NA cell is an error unless a `default` is given, which also stands in for an optional
    column that the file lacks. The caller says in a note where a default matters.
    """

    path: Path
    source: str  # the path and sheet, for messages
    headings: list[str]  # as the file spells them
    positions: dict[str, int]  # of the named columns that were found
    cells: NDArray[Any]  # text, rows by columns
    lines: Ints  # of each row in the file
    delimiter: str  # empty for a workbook
    settings: TableSettings
    assumed: list[str] = field(default_factory=list)
    used: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def heading(self, column: Column) -> str:
        position = self._position(column)
        return self.headings[position] or f"number {position + 1}"

    def unused(self) -> list[int]:
        """The positions of the columns that hold something and have not been read."""
        unread = (position for position in range(len(self.headings)) if position not in self.used)
        return [position for position in unread if (self.cells[:, position] != "").any()]

    def notes(self, unused: bool = True) -> list[str]:
        """What was assumed and, if `unused`, which columns were not read. Ask once all is read."""
        notes = list(dict.fromkeys(self.assumed))
        if unused and (left := [self.heading(position) for position in self.unused()]):
            notes.append(f"{self.path.name}: columns not used: {listing(left, 8)}.")
        return notes

    def select(self, rows: Bools | Ints) -> "Table":
        """Some of the rows. Notes and the record of used columns are shared with this table."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def where(self, row: int) -> str:
        return f"{self.source}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def fail(self, row: int, column: Column, problem: str) -> NoReturn:
        """Refuses a cell. `problem` follows its value, and ends with the remedy."""
        raise InputError(self._message(row, column, problem))

    def require(self, good: ArrayLike, column: Column, problem: str) -> None:
        """Fail at the first row that is not `good`."""
        if not np.all(good):
            error = BadRows(self._message(int(np.argmin(good)), column, problem))
            error.lines = self.lines[~np.asarray(good, bool)]
            raise error

    def missing(self, column: Column) -> Bools:
        if self._absent(column):
            return np.ones(len(self), bool)
        return pd.Series(self._texts(column)).isin(cell.MISSING).to_numpy()

    def text(self, column: Column, default: str | None = None) -> Texts:
        return self._convert(column, str, default, object)

    def ids(self, column: Column, default: str | None = None, unique: bool = False) -> Texts:
        """Text in which 7, "7" and "7.0" agree."""
        ids = self._convert(column, cell.as_id, default, object)
        if unique:
            self.require(~pd.Series(ids).duplicated().to_numpy(), column, "is listed twice. Keep one row.")
        return ids

    def booleans(self, column: Column, default: bool | None = None) -> Bools:
        return self._convert(column, cell.as_boolean, default, bool)

    def numbers(
        self,
        column: Column,
        low: float = -math.inf,
        high: float = math.inf,
        default: float | None = None,
        infinite: bool = False,
    ) -> Floats:
        """Numbers from `low` to `high`, finite unless `infinite`. Where `high` is 1, 50% reads as 0.5."""
        given = self._given(column, default)
        values = np.full(len(self), default, float)
        if given.any():
            values[given] = self._only(given).floats(column, percent=high == 1)
            finite = ~np.isnan(values) if infinite else np.isfinite(values)
            self.require(finite | ~given, column, "is not a finite number. Correct it.")
            self.require((values >= low) | ~given, column, f"is below {low:g}. Give {low:g} or more.")
            self.require((values <= high) | ~given, column, f"is above {high:g}. Give {high:g} or less.")
        return values

    def whole_numbers(
        self,
        column: Column,
        low: float = -LARGEST_WHOLE,
        high: float = LARGEST_WHOLE,
        default: int | None = None,
    ) -> Ints:
        values = self.numbers(column, low, high, default)
        self.require(values == np.round(values), column, "is not a whole number. Correct it.")
        return values.astype(np.int64)

    def times(
        self, column: Column, clock: Column | None = None, zone: str | None = None, late: bool = False
    ) -> NDArray[np.datetime64]:
        """Times in UTC. `clock` is a column of times of day; `zone` is for times that name none.

        With `late`, a time in the hour when clocks change has the later of its two readings.
        """
        texts = self.text(column)
        order = proven_date_order(pd.unique(texts)) or self.settings.date_order
        if self.settings.date_order not in (None, order):
            self.assumed.append(f"{self.path.name}: its dates can only be {order}, and were read so.")
        local = time_zone(zone)
        if clock is not None:
            texts = texts + "\r" + self.text(clock)

        def convert(text: str) -> np.datetime64:
            if clock is not None:
                text = with_clock(*text.rsplit("\r", 1))
            try:
                return np.datetime64(as_time(text, local, order).replace(tzinfo=None), "us")
            except ValueError as error:
                if late and isinstance(error, ClockChange):
                    self.assumed.append(
                        f"{self.path.name}: {text} is in the hour when clocks change, and was taken at the "
                        "later of its two readings."
                    )
                    return np.datetime64(error.later.replace(tzinfo=None), "us")
                raise type(error)(str(error) if clock is None else f"(in full '{text}') {error}") from None

        return self._each(column, texts, convert, "datetime64[us]")

    def zone_in_heading(self, setting: str | None, *columns: Column | None) -> str | None:
        headings = " and ".join(self.heading(column) for column in columns if column is not None)
        return mentioned_zone(headings, setting, f"{self.source}: the heading {headings}")

    def _message(self, row: int, column: Column, problem: str) -> str:
        value = self.cells[row, self._position(column)]
        shown = f"'{value[:60]}'" if value else "an empty cell"
        return f"{self.where(row)}, column {self.heading(column)}: {shown} {problem}"

    def _absent(self, column: Column) -> bool:
        return isinstance(column, str) and column not in self

    def _position(self, column: Column) -> int:
        if self._absent(column):
            raise InputError(f"{self.source}: there is no column '{column}'. Add it.")
        return self.positions[column] if isinstance(column, str) else column

    def _texts(self, column: Column) -> Texts:
        position = self._position(column)
        self.used.add(position)
        return self.cells[:, position].astype(object)

    def _given(self, column: Column, default: object) -> Bools:
        given = ~self.missing(column)
        if default is None:
            self.require(given, column, "gives no value. Fill it in, or remove the row.")
        return given

    def _convert(self, column: Column, convert: Callable[[str], Any], default: object, dtype: Any) -> Any:
        given = self._given(column, default)
        values = np.full(len(self), default, dtype)
        if given.any():
            values[given] = self._only(given).converted(column, convert, dtype)
        return values

    def converted(self, column: Column, convert: Callable[[str], Any], dtype: Any) -> Any:
        """Every cell of a column, blank or not, through `convert`."""
        return self._each(column, self._texts(column), convert, dtype)

    def _only(self, rows: Bools) -> "Table":
        return self if rows.all() else self.select(rows)

    def _each(self, column: Column, texts: Texts, convert: Callable[[str], Any], dtype: Any) -> Any:
        """Converts each distinct text once."""
        codes, distinct = pd.factorize(texts)
        values, good, problem = np.empty(len(distinct), dtype), np.ones(len(distinct), bool), ""
        for code, text in enumerate(distinct):
            try:
                values[code] = convert(text)
            except Ambiguous as error:
                self.fail(int(np.argmax(codes == code)), column, str(error))
            except ValueError as error:
                good[code], problem = False, problem or str(error)
        self.require(good[codes], column, problem)
        return values[codes]

    def floats(self, column: Column, percent: bool) -> Floats:
        """Every cell of a column, with no check on its range."""
        texts = self._texts(column)
        decimal = self._decimal(column, texts)
        if decimal == "." or not any("." in text for text in texts):
            plain = texts if decimal == "." else [text.replace(",", ".") for text in texts]
            with suppress(ValueError):
                return np.array(plain, object).astype(float)

        def convert(text: str) -> float:
            scale = 100 if percent and text.endswith("%") else 1
            value = cell.as_number(text[:-1] if scale == 100 else text, decimal)
            if value is None:
                raise ValueError(f"is not a number like 1234{decimal}5. Correct it, and leave out any unit.")
            return value / scale

        return self._each(column, texts, convert, float)

    def _decimal(self, column: Column, texts: Texts) -> str:
        """A column's decimal mark: by its own evidence, then the setting, then the other columns."""
        marked = [text.removesuffix("%") for text in texts if "." in text or "," in text]
        if settled := next(cell.proven_decimals(marked), self.settings.decimal):
            return settled
        doubtful = next(filter(None, map(cell.EITHER_WAY.fullmatch, map(cell.plain_number, marked))), None)
        if doubtful is None:
            return "."
        mark, elsewhere = doubtful[1], self._proven_decimals
        if elsewhere == {mark} or (mark == "." and self.delimiter == "," and "," not in elsewhere):
            return mark
        # A list such as "1,2" in another column is too little to make a thousand of 1.250.
        if len(elsewhere) == 1 and (mark == "," or self.delimiter == ";"):
            decimal = min(elsewhere)
        elif not elsewhere and mark == ("," if self.delimiter == ";" else "."):
            decimal = mark
        else:
            row = next(row for row, text in enumerate(texts) if mark in text)
            self.fail(row, column, f"could have a decimal mark or a thousands mark. Set {DECIMAL_OPTION}.")
        self.assumed.append(
            f"{self.path.name}: the '{mark}' in numbers like 1{mark}234 was read as a "
            f"{'decimal' if decimal == mark else 'thousands'} mark. If that is wrong, set {DECIMAL_OPTION}."
        )
        return decimal

    @cached_property
    def _proven_decimals(self) -> set[str]:
        return set(cell.proven_decimals(set(self.cells[:1000].ravel()[:100_000].tolist())))
