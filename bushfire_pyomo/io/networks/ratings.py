"""Tells real line ratings from the figures that files use for "no limit"."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.network.elements import Line

PLACEHOLDERS_MW = (9900.0, 9999.0)
BEYOND_ANY_LINE_MW = 99_990.0


def with_real_ratings(lines: Sequence[Line], notes: Notes) -> tuple[Line, ...]:
    """The lines, with no limit where the rating is 0 or a placeholder."""
    ratings = {line.id: round(line.rating_mw, 6) for line in lines if 0 < line.rating_mw < math.inf}
    distinct = set(ratings.values())
    one_huge_figure = len(distinct) == 1 and min(distinct) >= min(PLACEHOLDERS_MW)
    placeholders = [id_ for id_, mw in ratings.items() if one_huge_figure or _is_placeholder(mw)]
    real = ratings.keys() - placeholders
    if lines and not real:
        cause = (
            f"are placeholders, such as {ratings[placeholders[0]]:,.0f} MW" if placeholders else "are absent"
        )
        notes.say(f"Line ratings {cause}, so no line has a limit and none can be congested.")
    else:
        notes.about(
            placeholders, "Lines whose rating is a placeholder, such as 9,900 or 99.999, have no limit"
        )
        notes.about(
            (line.id for line in lines if line.id not in ratings), "Lines with no rating have no limit"
        )
    rated = (line if line.id in real else replace(line, rating_mw=math.inf) for line in lines)
    return tuple(_with_real_emergency_rating(line, notes) for line in rated)


def _with_real_emergency_rating(line: Line, notes: Notes) -> Line:
    mw = line.emergency_rating_mw
    if mw is None:
        return line
    if mw == 0 or _is_placeholder(mw):
        return replace(line, emergency_rating_mw=None)
    if mw >= line.rating_mw:
        return line
    notes.about([line.id], "Lines whose emergency rating is below the normal one keep the normal one")
    return replace(line, emergency_rating_mw=line.rating_mw if line.rating_mw < math.inf else None)


def _is_placeholder(mw: float) -> bool:
    return mw in PLACEHOLDERS_MW or mw >= BEYOND_ANY_LINE_MW
