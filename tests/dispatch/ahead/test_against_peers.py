"""Windows with no fire, against the published optima of pglib-uc and against PyPSA."""

import json

import numpy as np
import pandas as pd
import pytest
import rts_gmlc
from support import OUTSIDE_DATA, needs_outside_data
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app

pytestmark = pytest.mark.filterwarnings("ignore:::pypsa", "ignore:::linopy")
QUIET = {"include_objective_constant": False, "output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
RTS = OUTSIDE_DATA / "networks" / "rts_gmlc"


@needs_outside_data
@pytest.mark.parametrize("day", ["rts_gmlc_2020-07-06", "rts_gmlc_2020-08-12"])
def test_a_pglib_uc_day_is_within_the_gap_of_its_optimum(day):
    folder = OUTSIDE_DATA / "networks" / "pglib_uc"
    known = pd.read_csv(folder / "reference.csv").query("instance == @day and hours == 24").iloc[0]
    words = ["plan", str(folder / f"{day}.json"), "--ahead", "24", "--commit", "--json"]
    ahead = json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)["ahead"]
    assert known.bound - 1e-3 <= ahead["cost"] <= 1.001 * known.objective
    assert ahead["bound"] <= known.objective + 1e-3 and ahead["gap"] <= 0.001


@needs_outside_data
def test_two_days_of_rts_gmlc_have_pypsas_cost_and_prices():
    network = rts_gmlc.linear_network(OUTSIDE_DATA, 48)
    network.lines["s_nom"] *= 0.7  # at their own ratings no line binds
    ahead = bp.Planner(bp.load_case(network, ahead_hours=48)).plan().ahead
    network.optimize(**QUIET)
    assert ahead.cost == pytest.approx(network.objective, rel=1e-9)
    theirs = network.buses_t.marginal_price
    assert ahead.buses.price.unstack()[theirs.columns].to_numpy() == pytest.approx(
        theirs.to_numpy(), abs=1e-4
    )
    assert (theirs.std(axis=1) > 1).any() and ahead.storage.p_mw.abs().max() == 50


@needs_outside_data
def test_rts_gmlcs_own_files_cost_what_pypsa_makes_of_their_heat_rates():
    """Each segment is a generator there. The MATPOWER file has no wind or sun in service."""
    hours, network = 48, rts_gmlc.grid(OUTSIDE_DATA, 48)
    units = rts_gmlc.source(OUTSIDE_DATA, "gen").set_index("GEN UID")
    thermal = units[units["Unit Type"].isin(rts_gmlc.THERMAL)]
    for name, unit in thermal.iterrows():
        mw, prices = rts_gmlc.cost_segments(unit)
        sizes = {"p_nom": np.diff(mw, prepend=0), "p_min_pu": [1, 0, 0, 0], "marginal_cost": prices}
        network.add("Generator", [f"{name} {k}" for k in range(4)], bus=str(unit["Bus ID"]), **sizes)
    water = rts_gmlc.hourly(OUTSIDE_DATA, "hydro_07-05_07-19", hours)
    network.add("Generator", water.columns, bus=[name[:3] for name in water], p_nom=50, p_max_pu=water / 50)
    rts_gmlc.add_battery(network, state_of_charge_set=[np.nan] * (hours - 1) + [75.0])

    def ramps(network, _):
        for name, unit in thermal.iterrows():
            output = network.model["Generator-p"].sel(name=[f"{name} {k}" for k in range(4)]).sum("name")
            step = output.diff("snapshot").isel(snapshot=slice(1 - hours, None))
            network.model.add_constraints(step <= 60 * unit["Ramp Rate MW/Min"])
            network.model.add_constraints(step >= -60 * unit["Ramp Rate MW/Min"])

    network.optimize(extra_functionality=ramps, **QUIET)
    profiles = {
        "load": RTS / "DAY_AHEAD_regional_Load.csv",
        "availability": RTS / "DAY_AHEAD_hydro_07-05_07-19.csv",
        "start": "2020-07-05T00:00Z",
    }
    case = bp.load_case(
        RTS / "RTS_GMLC.m", generators=RTS / "gen.csv", profiles=profiles, period_minutes=60, ahead_hours=48
    )
    assert bp.Planner(case).plan().ahead.cost == pytest.approx(network.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_commitment_costs_what_pypsa_finds(seed):
    import pypsa

    random, network, count = np.random.default_rng(seed), pypsa.Network(), 4
    network.set_snapshots(pd.date_range("2020-01-01", periods=8, freq="h"))
    network.add("Bus", ["a", "b"])
    network.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=90)
    network.add("Load", "town", bus="b", p_set=random.uniform(60, 260, 8))
    network.add("Generator", "dear", bus="b", p_nom=300, marginal_cost=200)
    was_on = random.integers(0, 2, count)
    network.add(
        *("Generator", [f"unit {k}" for k in range(count)]),
        bus=["a", "b"] * 2,
        committable=True,
        p_nom=random.uniform(50, 120, count),
        p_min_pu=random.uniform(0.1, 0.25, count),
        marginal_cost=random.uniform(10, 60, count),
        **{
            name: random.uniform(0, 900, count)
            for name in ("start_up_cost", "shut_down_cost", "stand_by_cost")
        },
        **{name: random.integers(0, 5, count) for name in ("min_up_time", "min_down_time")},
        up_time_before=was_on * random.integers(1, 4, count),
        down_time_before=(1 - was_on) * random.integers(1, 4, count),
    )
    case = bp.load_case(network, ahead_hours=8, commit=True, ahead={"gap": 0.0})
    network.optimize(**QUIET)
    assert bp.Planner(case).plan().ahead.cost == pytest.approx(network.objective, rel=1e-7)
