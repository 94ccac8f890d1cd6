"""report.html: one file that opens offline."""

import base64
import io
import warnings
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, Template
from matplotlib import rc_context
from matplotlib.figure import Figure

from bushfire_pyomo.io.results.folder import Results, write_atomically, writing
from bushfire_pyomo.report import style
from bushfire_pyomo.report.content.fit import fit_content
from bushfire_pyomo.report.content.plan import plan_content
from bushfire_pyomo.report.content.run import run_content
from bushfire_pyomo.report.content.sections import MOST_ROWS, Content
from bushfire_pyomo.report.content.study import study_content
from bushfire_pyomo.report.figures import drawn
from bushfire_pyomo.report.map_data import map_data

REPORT = "report.html"
SHOWN_SETTINGS = (
    "model",
    "shed_cost",
    "period_minutes",
    "restore_minutes",
    "ramp",
    "redispatch_premium",
    "ramp_limits",
)
CONTENT = {"plan": plan_content, "run": run_content, "fit": fit_content, "study": study_content}


def write_report(results: Results) -> None:
    """Writes report.html, and each of its figures as a PNG beside it."""
    assert results.folder is not None
    pictures = {name: _png(figure) for name, figure in drawn(results, ["map"]).items()}
    for name, picture in pictures.items():
        with writing(results.folder):
            (results.folder / f"{name}.png").write_bytes(picture)
    page = CONTENT[results.summary["kind"]](results)
    drawn_map = map_data(results) if any(section.map for section in page.sections) else None
    write_atomically(results.folder / REPORT, page_html(page, results.summary, drawn_map, pictures))


def page_html(
    page: Content,
    summary: dict[str, Any],
    drawn_map: dict[str, Any] | None,
    pictures: dict[str, bytes],
    live: dict[str, Any] | None = None,
) -> str:
    return template(REPORT).render(
        page=page,
        summary=summary,
        pictures={name: base64.b64encode(picture).decode() for name, picture in pictures.items()},
        map=drawn_map,
        settings=_settings(summary) if "settings" in summary else {},
        most_rows=MOST_ROWS,
        live=live,
    )


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("bushfire_pyomo.report"), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with rc_context(style.SETTINGS), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes. The tables have it right.
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(buffer, format="png", dpi=150)
    return buffer.getvalue()


def _settings(summary: dict[str, Any]) -> dict[str, Any]:
    settings = summary["settings"]
    shown = ("period_minutes",) if summary["kind"] == "fit" else SHOWN_SETTINGS
    chosen = {key: settings[key] for key in shown if key in settings} | {
        key: settings["grid"][key] for key in ("clearance", "reignite")
    }
    return {
        key: f"{value:,g}" if isinstance(value, float) else str(value).lower()
        for key, value in chosen.items()
    }
