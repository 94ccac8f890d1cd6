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
    placeholders = [
        id_
        for id_, mw in ratings.items()
        if one_huge_figure or mw in PLACEHOLDERS_MW or mw >= BEYOND_ANY_LINE_MW
    ]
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
    return tuple(line if line.id in real else replace(line, rating_mw=math.inf) for line in lines)
