"""Writes the list of known sources into sources.md, from the table that the package reads them by.

python docs/sources_table.py
"""

import re
from pathlib import Path

from bushfire_pyomo.io.sources.recognise import declared

PAGE = Path(__file__).with_name("sources.md")
HEADING = "| Source | Holds | Recognised by | Dated by | Zone | A file is a |"


def table() -> str:
    def fields(names: tuple[str, ...], joint: str) -> str:
        return joint.join(f"`{name.split('|')[0]}`" for name in names)

    rows = [HEADING, "|---" * 6 + "|"]
    for source in declared().sources:
        dated = fields((*source.time[:1], *filter(None, (source.clock, source.elapsed_minutes))), " and ")
        cells = [
            source.name,
            source.holds,
            fields(source.recognised_by, ", "),
            dated or "its column of times",
        ]
        cells += [source.time_zone or "as stated", "snapshot" if source.snapshot else "log"]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(re.escape(HEADING) + r"\n(\|.*\n)*", lambda _: table(), text), encoding="utf-8")
