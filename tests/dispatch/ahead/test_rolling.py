"""A window that rolls: in a run, and from a table of the present state."""

from dataclasses import replace

import pytest
from builders import replay
from windows import battery, town, unit, with_fires

import bushfire_pyomo as bp

FAR = unit("far", "A", 0, 300, 10)
SLOW = unit("slow", "B", 20, 120, 40, 100, 500, ramp=120, min_up_hours=2, notice_hours=3)


def ran(results, plan):
    return results.tables["ahead_statuses"].query("plan == @plan").on.astype(int).tolist()


@pytest.mark.parametrize("every", [1, 2, 6])
def test_a_run_sets_the_plan_beside_blind_all_on_and_hindsight(every, tmp_path):
    case = with_fires(
        town([100], [FAR, SLOW], hours=8, ahead={"commit_every_hours": every}), [{"L": 6.5}] * 3 + [{"L": 30}]
    )
    fires = [[]] * 6 + [[(5, 10)]] * 6
    planner = bp.Planner(case, model="recourse", spread=0.0, containment=0.0)
    results = replay(planner, fires, tmp_path, compare=["all-on", "hindsight"])
    # Nothing stops before the first map. The blind plan orders its start once it has seen the line go.
    assert ran(results, "plan") == ran(results, "hindsight") == [1] + [0] * 5 + [1] * 6
    assert ran(results, "blind") == [1] + [0] * 9 + [1] * 2 and ran(results, "all-on") == [1] * 12
    physical = results.summary["physical"]
    idle, alone = 1000 + 100 + 20 * 30, 100 + 100 * 40
    premium = 80 * 40 * 0.5
    assert physical["all-on"]["cost"] == pytest.approx(6 * idle + 6 * alone + premium)
    assert physical["blind"]["cost"] == pytest.approx(idle + 5 * 1000 + 4 * 100_000 + 500 + 2 * alone)
    assert (
        physical["plan"]["cost"]
        == physical["hindsight"]["cost"]
        == pytest.approx(idle + 5000 + 500 + 6 * alone)
    )
    assert physical["blind"]["shed_mwh"] == 400 and physical["plan"]["shed_mwh"] == 0


def test_a_start_that_is_ordered_stands_when_the_danger_passes():
    case = town([100], [FAR, replace(SLOW, commitment=replace(SLOW.commitment, initial_on=False))], hours=5)
    planner = bp.Planner(with_fires(case, [{"L": 3.5}, {}]))
    assert planner.plan(1).ahead.switching.period.tolist() == [4]
    later = planner.plan(2, risk={}).ahead.switching
    assert later[["action", "period", "order_in_hours"]].to_numpy().tolist() == [
        ["start", 4, -1],
        ["stop", 6, 4],
    ]


def test_a_run_carries_stored_energy_from_window_to_window(tmp_path):
    units = [unit("base", "A", 0, 100, 10), unit("peaker", "B", 0, 200, 300)]
    case = town([50, 50, 150, 150, 50], units, hours=4, storage=battery(initial_share=0.0))
    stored = replay(bp.Planner(case), [[]] * 5, tmp_path).tables["storage"]
    assert stored.stored_after_mwh.tolist() == pytest.approx([50, 100, 50, 0, 0])


def planned_from(rows, folder, **settings):
    (folder / "state.csv").write_text("id,on,hours,p_mw,start_in_hours,stored_mwh\n" + rows)
    slow = replace(SLOW, ramp_mw=5, commitment=replace(SLOW.commitment, min_down_hours=4))
    case = town([100] * 5, [FAR, slow], **{"storage": battery(value=10.0)} | settings)
    return bp.plan(bp.Planner(case), state=folder / "state.csv")


@pytest.mark.parametrize(
    ("row", "output"),
    [
        ("slow,1,0.5,20", [20, 20, 0, 0, 0]),
        ("slow,on,9,110", [80, 50, 0, 0, 0]),
        ("slow,0,3,0,1", [0, 20, 20, 0, 0]),
        ("slow,off,1", [0] * 5),
    ],
)
def test_a_plan_starts_from_the_table_of_the_present_state(row, output, tmp_path):
    results = planned_from(f"{row}\nb,,,,,35", tmp_path)
    assert results.tables["ahead_generators"].query("id == 'slow'").p_mw.tolist() == output
    assert results.summary["storage"][0]["stored_mwh"] == results.tables["ahead_storage"].stored_mwh[0] == 35
    assert not any("initial" in note for note in results.summary["notes"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("slow,0,3,50", "generator slow is off, yet gives 50 MW"),
        ("slow,1,3,500", "generator slow cannot give 500 MW"),
        ("slow,0,1,0,1", "generator slow would start before its 4 hours down"),
        ("slow,,1,20", "generator slow has no status"),
        ("far,0,1", "generator far is not switched"),
        ("slwo,1", "'slwo' is no generator"),
        ("slow,1,-2", "is below 0"),
        ("b,,,,,35000", "more than that unit holds"),
    ],
)
def test_a_state_that_cannot_be_is_refused_by_name(row, message, tmp_path):
    with pytest.raises(bp.InputError, match=message):
        planned_from(row, tmp_path)


def test_what_the_state_leaves_out_is_named(tmp_path):
    assert any(
        "does not list storage b" in note for note in planned_from("slow,1,3", tmp_path).summary["notes"]
    )


def test_a_unit_that_the_operator_says_is_out_is_off_for_the_window(tmp_path):
    (tmp_path / "out.csv").write_text("kind,id,in_service\ngenerator,slow,0")
    slow = replace(SLOW, commitment=replace(SLOW.commitment, must_run=True))
    results = bp.plan(bp.Planner(town([100] * 3, [FAR, slow])), outages=tmp_path / "out.csv")
    assert not results.tables["ahead_commitment"].on.any() and results.summary["ahead"][
        "cost"
    ] == pytest.approx(3000)


def test_a_watch_carries_on_from_its_last_plan_until_a_table_says_otherwise(tmp_path):
    feed, state = tmp_path / "feed", tmp_path / "state.csv"
    feed.mkdir()
    (feed / "fire.csv").write_text("period,x,y\n" + "".join(f"{period},19,19\n" for period in range(1, 9)))
    state.write_text("id,on,hours\nslow,1,0")
    case = town([100], [FAR, replace(SLOW, commitment=replace(SLOW.commitment, min_up_hours=4))], hours=5)

    def step(period):
        planner = bp.Planner(case, spread=0.0, containment=0.0)
        summary = bp.watch(
            planner, feed, out=tmp_path / "out", once=True, at=str(period), state=state
        ).summary
        hours_on = sum(row["on"] for row in summary["ahead"]["generators"] if row["id"] == "slow")
        return hours_on, any("followed the last plan" in note for note in summary["notes"])

    assert [step(period) for period in (1, 1, 2, 2, 4)] == [
        (4, False),
        (4, False),
        (3, True),
        (3, True),
        (1, True),
    ]
    assert "Starts and stops" in (tmp_path / "out" / "report.html").read_text()
    state.write_text("id,on,hours\nslow,1,2.0")
    assert step(5) == (2, False)


def test_a_unit_that_an_outage_strands_is_kept_on_for_when_the_line_comes_back(tmp_path):
    (tmp_path / "buses.csv").write_text("bus,load_mw,lon,lat\nA,30,148,-35.5\nB,100,148.6,-35.5")
    (tmp_path / "lines.csv").write_text("line,from_bus,to_bus,reactance_pu\nL,A,B,0.1")
    (tmp_path / "generators.csv").write_text("generator,bus,max_mw,cost_per_mwh\ncoal,A,200,30\nhydro,A,30,0")
    (tmp_path / "units.txt").write_text("generator,min_mw,min_down_hours\ncoal,20,12")
    (tmp_path / "spots.txt").write_text("lon,lat,scan,track,time\n148.3,-35.5,3,3,2020-01-04 03:40")
    (tmp_path / "out.txt").write_text("kind,id,in_service\nline,L,0")
    window = {"period_minutes": 60, "ahead_hours": 8, "commit": True, "observations": {"burn_hours": 3}}
    window["ahead"] = {"gap": 0.0}
    case = bp.load_case(
        tmp_path, locations=tmp_path / "buses.csv", generators=tmp_path / "units.txt", **window
    )

    def planned(**more):
        results = bp.plan(bp.Planner(case), tmp_path / "spots.txt", **more)
        return (
            results.tables["ahead_commitment"],
            results.tables["ahead_lines"].flow_mw,
            results.summary["notes"],
        )

    statuses, flows, notes = planned()
    assert statuses.on.all() and not statuses.blind_on.any() and (flows.iloc[0], flows.iloc[-1]) == (0, 100)
    assert any("count on line L coming back" in note for note in notes)
    statuses, flows, _ = planned(outages=tmp_path / "out.txt")
    assert not statuses.on.any() and not flows.any()
