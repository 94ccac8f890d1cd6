"""How objects show themselves in a notebook."""

from collections.abc import Mapping
from html import escape


def html_table(title: str, rows: Mapping[str, object], footer: str = "") -> str:
    cells = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th><td>{escape(_shown(value))}</td></tr>'
        for name, value in rows.items()
        if value is not None
    )
    return f"<b>{escape(title)}</b><table>{cells}</table>" + f"<small>{escape(footer)}</small>" * bool(footer)


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}"
    return f"{value:,}" if type(value) is int else str(value)
