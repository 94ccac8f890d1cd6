"""`new_fire_chance`: fires that no map foretells."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner
from valley import KM, blob, hotspots, valley

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app
from bushfire_pyomo.fire.areas import UNBURNABLE, OneArea
from bushfire_pyomo.fire.new_fires import with_new_fires
from bushfire_pyomo.fire.patches import USUAL_SHARES, Patches

# Over 30 km from the north line, and within that of the south one.
FAR_SOUTH = blob(1, 1, north=10.5) + blob(4, 2, north=10.5)


def planned(tmp_path, points, **settings):
    case = valley(**settings)
    planner = bp.Planner(case)
    for fire in bp.read_fire(hotspots(tmp_path, points), case) if points else ():
        planner.observe(fire)
    return planner.plan()


def risks(plan):
    return 1 - plan.lines.p_up


@pytest.mark.parametrize("shares", [None, USUAL_SHARES])
def test_a_cell_must_escape_both_the_known_fire_and_new_ones(shares):
    grid = valley().grid
    law = Patches(grid, np.arange(3), -np.log([1, 0.5, 0.9]), shares)
    both = with_new_fires(law, OneArea(), 0.19, 12)
    assert both.p_clear() == pytest.approx([0.9, 0.45, 0.81])
    assert 1 - both.draw(40_000, 0).mean(axis=0) == pytest.approx([0.9, 0.45, 0.81], abs=0.01)


def test_unburnable_ground_gets_no_new_fire():
    class Lake(OneArea):
        def at(self, cells):
            return np.where(cells == 1, UNBURNABLE, 0)

    law = Patches(valley().grid, np.arange(3), np.zeros(3), USUAL_SHARES)
    assert with_new_fires(law, Lake(), 0.1, 24).p_clear() == pytest.approx([0.9, 1, 0.9])


def test_a_line_out_of_reach_has_the_risk_that_it_has_with_no_fire(tmp_path):
    usual, wary = (risks(planned(tmp_path, FAR_SOUTH, new_fire_chance=chance)) for chance in (0.0, 0.01))
    assert usual["north"] == 0 < usual["south"] < wary["south"]
    assert wary["north"] == pytest.approx(risks(planned(tmp_path, [], new_fire_chance=0.01))["north"])
    assert wary["north"] > 0.01 / 8


def test_under_moore_each_cell_under_a_line_counts_alone(tmp_path):
    """The north line lies on 13 cells. With the 3 × 3 round each of its buses, that makes 27."""
    plan = planned(tmp_path, FAR_SOUTH, new_fire_chance=0.01, forecast="moore")
    assert risks(plan)["north"] == pytest.approx(1 - 0.99 ** (27 / 8))


def test_recourse_insures_against_new_fires_before_any_map(tmp_path):
    """Cut off, the town has 10 MW of ramp for its 60 MW. Cover costs 40 a MW, and shedding 10,000."""
    dear = [
        planned(tmp_path, [], model="recourse", new_fire_chance=chance).generators.p_mw["dear"]
        for chance in (0.0, 0.3)
    ]
    assert dear == pytest.approx([0, 50])


@pytest.mark.parametrize("forecast", ["reach", "moore"])
def test_early_warnings_grow_with_their_hours(tmp_path, forecast):
    case = valley(new_fire_chance=0.01, forecast=forecast)
    planner = bp.Planner(case)
    for fire in bp.read_fire(hotspots(tmp_path, blob(1, 0, east=KM - 2.5, north=2.5)), case):
        planner.observe(fire)
    north = len(case.network.buses) + case.network.branch_index["north"]
    clear = {hours: 1 - each[north] for hours, each in planner.loop.forecaster.early_warning(2).items()}
    assert clear[6] < 0.9975
    assert [clear[12], clear[24]] == pytest.approx([clear[6] ** 2, clear[6] ** 4])


def test_a_note_says_that_ones_own_draws_get_no_new_fires(tmp_path):
    class Calm:
        def observe(self, fire):
            pass

        def draws(self, fire, cells, rates, ahead, count, seed):
            return np.zeros((1, len(cells)), bool)

    case = valley(new_fire_chance=0.01)
    planner = bp.Planner(case, forecast=Calm())
    planner.observe(bp.read_fire(hotspots(tmp_path, FAR_SOUTH), case).maps[0])
    plan = planner.plan()
    assert not risks(plan).any()
    assert "`new_fire_chance` is not used" in json.dumps(plan.notes)


def test_the_command_takes_the_chance_and_does_not_call_its_plan_the_opf():
    summary = json.loads(
        CliRunner().invoke(app, ["plan", "ieee11", "--new-fire-chance", "0.1", "--json"]).stdout
    )
    assert summary["expected_shed_mw"] > 0
    assert "No fire was given, so only new fires put anything at risk." in summary["notes"]


def test_a_certain_new_fire_and_a_study_with_any_are_refused(tmp_path):
    with pytest.raises(bp.InputError, match="new_fire_chance"):
        bp.load_case("ieee11", new_fire_chance=1)
    with pytest.raises(bp.InputError, match="new_fire_chance"):
        bp.study(bp.load_case("ieee11", new_fire_chance=0.01), out=tmp_path)
