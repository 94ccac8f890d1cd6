"""What each row of a file of fire is: by the rules of its source, and then by the common words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.case.settings import RuleSettings, SourceSettings, is_pattern
from bushfire_pyomo.io.sources.recognise import declared
from bushfire_pyomo.io.tables.table import Table, as_id, column_key

ANY_KIND = "any kind"


class Verdicts(NamedTuple):
    """For each row: what it means, the value that says so with its field's heading, and a fire's stage."""

    means: np.ndarray  # "fire", "no fire", "unburnt" or "unclear"
    words: np.ndarray
    headings: np.ndarray
    settled: Bools
    out: Bools


def verdicts(table: Table, source: SourceSettings, has_area: Bools) -> Verdicts:
    texts, none = np.full(len(table), "", object), np.zeros(len(table), bool)
    found = Verdicts(texts, texts.copy(), texts.copy(), none, none.copy())

    def decide(rows: Bools, means: str, column: int | None) -> None:
        rows = rows & (found.means == "")
        found.means[rows] = means
        if column is not None:
            found.words[rows], found.headings[rows] = table.cells[rows, column], table.headings[column]

    common = declared().common_words if source.otherwise == "common words" else ()
    for rule in (*source.rules, *common):
        shaped = np.ones(len(table), bool) if rule.shape is None else has_area == (rule.shape == "area")
        for column in _columns(table, rule.field):
            rows = shaped & _matches(table, column, rule)
            if rule.means in ("settled", "out"):
                getattr(found, rule.means)[rows] = True
            else:
                decide(rows, rule.means, column)
    for column in _columns(table, declared().naming_fields if common else ()):
        worded = np.strings.isalpha(np.strings.ljust(table.cells[:, column], 1).astype("U1"))
        if ((found.means == "fire") & (found.headings == table.headings[column])).any():
            decide(worded & ~_matches(table, column, _SAYS_NOTHING), "unclear", column)
    if source.otherwise == "no fire":
        naming = (
            column for rule in source.rules if rule.means == "fire" for column in _columns(table, rule.field)
        )
        decide(np.ones(len(table), bool), "no fire", next(naming, None))
    decide(np.ones(len(table), bool), "fire", None)
    return found


def rule_fields(sources: tuple[SourceSettings, ...]) -> set[str]:
    """The keys of the fields that any rule reads."""
    rules = (*declared().common_words, *(rule for source in sources for rule in source.rules))
    return {column_key(name) for rule in rules for name in _spelt_out(rule.field)}


# These give no kind, or only the level of an alert.
_SAYS_NOTHING = RuleSettings(
    field=(ANY_KIND,),
    values=(r"/^(n/?a|none|null|unknown|not applicable)$|warning|advice|watch and act/",),
    means="fire",
)


def _spelt_out(names: tuple[str, ...]) -> list[str]:
    return [each for name in names for each in (declared().kind_fields if name == ANY_KIND else [name])]


def _columns(table: Table, names: tuple[str, ...]) -> Iterator[int]:
    positions = {column_key(heading): column for column, heading in enumerate(table.headings)}
    return (positions[key] for key in map(column_key, _spelt_out(names)) if key in positions)


def _matches(table: Table, column: int, rule: RuleSettings) -> Bools:
    """A value must be the whole cell, in any case. A pattern is searched for, with _ and - as spaces."""
    codes, texts = pd.factorize(table.cells[:, column].astype(object))
    patterns = [re.compile(value[1:-1], re.IGNORECASE) for value in rule.values if is_pattern(value)]
    wholes = {as_id(value).casefold() for value in rule.values}
    fits = [
        as_id(text).casefold() in wholes or any(each.search(re.sub("[_-]", " ", text)) for each in patterns)
        for text in texts
    ]
    return np.array(fits, bool)[codes]
