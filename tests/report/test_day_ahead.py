"""What an operator is told of a day-ahead plan."""

from windows import battery, town, unit, with_fires

import bushfire_pyomo as bp
from bushfire_pyomo.report.ahead_wording import ahead_briefing

UNITS = [
    unit("far", "A", 0, 300, 10),
    unit("slow", "B", 20, 120, 40, 100, 500, notice_hours=4, initial_on=False),
]


def test_the_report_says_which_start_is_for_the_fire_and_when_to_order_it(tmp_path):
    case = with_fires(town([100] * 8, UNITS), [{"L": 6.5}] * 3 + [{}])
    results = bp.plan(bp.Planner(case, model="recourse"), out=tmp_path)
    # A start and two hours at the minimum, against 0.75 of two hours of 100 MW.
    said = "Start unit slow for period 7: order it within 2 hours. "
    said += "That costs 1,900, and is expected to save 144,900 and 150 MWh."
    assert dict(ahead_briefing(results.summary))["Because of the fire"] == said
    assert said in (tmp_path / "report.html").read_text()
    assert bp.load_results(tmp_path).summary["ahead"] == results.summary["ahead"]


def test_a_window_has_its_two_charts_and_names_no_edit_that_was_not_made():
    case = with_fires(town([100] * 6, UNITS, storage=battery()), [{"L": 0.5}, {}])
    results = bp.plan(bp.Planner(case, model="recourse"))
    assert {"ahead_commitment", "ahead_storage"} <= bp.figures(results).keys()
    assert not any(
        note.startswith(("Your", "The bounds", "The built-in", "The planner sets"))
        for note in results.summary["notes"]
    )
