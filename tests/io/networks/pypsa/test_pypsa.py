"""PyPSA networks, held to PyPSA's own optimisation."""

import sys
from datetime import UTC, datetime

import pandas as pd
import pytest
from support import OUTSIDE_DATA, needs_outside_data

import bushfire_pyomo as bp
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pypsa.files import open_pypsa, quiet_pypsa


@pytest.fixture(scope="module", autouse=True)
def pypsa():
    with quiet_pypsa() as module:
        yield module


@pytest.fixture(scope="module")
def untouched(pypsa):
    """A congested ring with a standard line type, a transformer, wind and two hours of load."""
    n = pypsa.Network(name="ring")
    n.set_snapshots(pd.date_range("2020-01-04", periods=2, freq="h"))
    n.add(
        "Bus",
        list("abcd"),
        v_nom=[220, 220, 220, 110],
        x=[148.1, 148.4, 148.3, 148.3],
        y=[-35.1, -35.2, -35.5, -35.5],
    )
    n.add(
        "Line",
        ["ab", "bc"],
        bus0=["a", "b"],
        bus1=["b", "c"],
        x=[10, 20],
        r=1,
        s_nom=[100, 200],
        s_max_pu=0.7,
    )
    n.add(
        "Line",
        "ca",
        bus0="c",
        bus1="a",
        type="Al/St 240/40 2-bundle 220.0",
        length=90,
        num_parallel=2,
        s_nom=300,
    )
    n.add("Transformer", "ab", bus0="c", bus1="d", x=0.1, s_nom=150, tap_ratio=1.05)
    n.add("Generator", "coal", bus="a", p_nom=400, marginal_cost=20, control="Slack")
    n.add("Generator", "gas", bus="b", p_nom=300, p_min_pu=0.05, marginal_cost=70)
    n.add("Generator", "wind", bus="d", p_nom=100, p_max_pu=pd.Series([0.2, 0.6], n.snapshots))
    n.add("Load", "town", bus="b", p_set=pd.Series([180.0, 230.0], n.snapshots))
    n.add("Load", ["mill", "farm"], bus="d", p_set=[40, 10])
    return n


@pytest.fixture
def ring(untouched):
    return untouched.copy()


def optimised(network, snapshot):
    network.optimize(
        network.snapshots[[snapshot]], include_objective_constant=False, log_to_console=False, threads=1
    )
    return network.objective


def planner(source, **settings):
    return bp.Planner(bp.load_case(source, model="blind", period_minutes=60, **settings))


def test_an_object_a_netcdf_file_and_a_folder_give_pypsas_plan_at_each_snapshot(ring, tmp_path):
    ring.export_to_netcdf(tmp_path / "ring.nc")
    ring.export_to_csv_folder(tmp_path / "ring")
    planners = [planner(source) for source in (ring, tmp_path / "ring.nc", tmp_path / "ring")]
    assert ring.lines.x["ca"] == 0, "the user's network was changed"
    for snapshot in (0, 1):
        cost = optimised(ring, snapshot)
        flows = [*ring.lines_t.p0.iloc[snapshot], *ring.transformers_t.p0.iloc[snapshot]]
        for plan in (each.plan(snapshot + 1) for each in planners):
            assert plan.objective == pytest.approx(cost)
            assert plan.lines.flow_mw.tolist() == pytest.approx(flows, abs=1e-5)
    assert bp.ac_check(plan).losses_mw > 0


def test_links_storage_signs_and_set_points_give_pypsas_cost(ring):
    ring.add("Link", "dc", bus0="a", bus1="b", p_nom=15, efficiency=0.9, marginal_cost=2)
    ring.add(
        "StorageUnit",
        "dam",
        bus="b",
        p_nom=20,
        max_hours=4,
        state_of_charge_initial=10,
        efficiency_dispatch=0.8,
        marginal_cost=5,
    )
    ring.add("Store", "tank", bus="b", e_nom=20, e_initial=9, e_min_pu=0.25)
    ring.add("Generator", "kilowatts", bus="b", p_nom=3000, sign=1e-3, marginal_cost=0.03)
    ring.add("Generator", "held", bus="c", p_nom=50, p_set=7, marginal_cost=90)
    ring.add("Generator", "retired", bus="b", p_nom=500, active=False)
    cost = optimised(ring, 0)
    # Only now: PyPSA 1.2 keeps an inactive line in its loops, and so holds the parallel one at 0 MW.
    ring.add("Line", "unbuilt", bus0="a", bus1="b", x=1, s_nom=500, active=False)
    assert planner(ring).plan().objective == pytest.approx(cost)


def test_locations_and_times_come_with_the_network(ring):
    case = bp.load_case(ring)
    assert case.grid.geographic and case.network.buses[0].lon_lat == (148.1, -35.1)
    at = datetime(2020, 1, 4, 1, 30, tzinfo=UTC)
    assert case.load_profile.at(1, at).tolist() == [0, 230, 0, 50]
    assert case.availability_profile.at(1, at).tolist() == [1, 1, 0.6]
    pinned = bp.load_case(ring, profiles={"start": "2020-01-04 01:00"})
    assert pinned.load_profile.at(1, None).sum() == 280
    assert not any("start is not used" in note for note in pinned.notes)


def test_the_case_file_overrides_storage_and_profiles(ring, tmp_path):
    ring.add("StorageUnit", ["dam", "cell"], bus="b", p_nom=20)
    (tmp_path / "load.csv").write_text("period,factor\n1,2\n")
    ours = {"id": "dam", "bus": "a", "power_mw": 5, "energy_mwh": 5}
    case = bp.load_case(ring, storage=[ours], profiles={"load": tmp_path / "load.csv"})
    assert [(unit.id, unit.power_mw) for unit in case.settings.storage] == [("cell", 20), ("dam", 5)]
    assert case.load_profile.at(1, None).sum() == 460


def test_what_is_not_modelled_is_said(ring):
    ring.add("GlobalConstraint", "co2", sense="<=", constant=5)
    ring.add("StorageUnit", "dam", bus="b", p_nom=20, inflow=3, cyclic_state_of_charge=True)
    ring.add(
        "Generator", "new", bus="a", p_nom_extendable=True, marginal_cost=pd.Series([1, 2], ring.snapshots)
    )
    ring.generators.loc["gas", "committable"] = True
    ring.buses[["x", "y"]] = [[0, 1], [1, 1], [2, 0], [3, 0]]
    notes = " ".join(bp.load_case(ring).notes)
    for words in (
        "(1): co2",
        "may spill",
        "cyclic",
        "not extended",
        "the costs of generators",
        "committable",
        "a drawing",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda n: n.add("Link", "chp", bus0="a", bus1="b", bus2="c", p_nom=5), "links chp: .*third bus"),
        (lambda n: n.add("Link", "pump", bus0="a", bus1="b", efficiency=3), "links pump: .*efficiency"),
        (lambda n: n.add("Load", "lost", bus="z", p_set=5), "loads lost: its bus is not among"),
        (
            lambda n: n.add("Bus", "h", carrier="heat") or n.add("Load", "warmth", bus="h", p_set=5),
            "no electric load",
        ),
        (lambda n: n.add("Generator", "typo", bus="a", P_NOM=5), "does not read the column 'P_NOM'"),
        (lambda n: n.set_scenarios(["dry", "wet"]), "scenarios"),
    ],
)
def test_what_cannot_be_planned_is_refused(ring, edit, message):
    edit(ring)
    with pytest.raises(bp.InputError, match=message):
        bp.load_case(ring)


@pytest.mark.parametrize(
    ("name", "saved_as", "old", "new", "message"),
    [
        ("loads-p_set.csv", "loads-p_set.csv", ",", ";", "commas between values"),
        ("loads-p_set.csv", "loads_p_set.csv", ",", ",", r"Name it loads-p_set\.csv"),
        ("loads-p_set.csv", "loads-p_set.csv", "town", "Town", "given by snapshot for 'Town'"),
        ("loads-p_set.csv", "loads-p_set.csv", "230.0", "", "lacks some snapshots"),
        ("snapshots.csv", "snapshots.csv", "2020-01-04", "04/01/2020", "swap the days and months"),
        ("snapshots.csv", "snapshots.csv", "snapshot", "Snapshot", "finds no times"),
    ],
)
def test_a_folder_that_pypsa_would_misread_is_refused(untouched, tmp_path, name, saved_as, old, new, message):
    untouched.export_to_csv_folder(tmp_path)
    text = (tmp_path / name).read_text()
    (tmp_path / name).unlink()
    (tmp_path / saved_as).write_text(text.replace(old, new))
    with pytest.raises(bp.InputError, match=message):
        bp.load_case(tmp_path)


def test_a_damaged_file_and_a_missing_extra_are_explained(tmp_path, monkeypatch):
    (tmp_path / "n.nc").write_bytes(b"\x89HDF and no more")
    with pytest.raises(bp.InputError, match=r"n\.nc: PyPSA cannot open it"):
        bp.load_case(tmp_path / "n.nc")
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(bp.InputError, match=r"pip install .*\[pypsa\]"):
        bp.load_case(tmp_path / "n.nc")


@needs_outside_data
def test_scigrid_has_pypsas_cost():
    path = OUTSIDE_DATA / "networks" / "pypsa" / "scigrid-de.nc"
    assert planner(path).plan().generation_cost == pytest.approx(
        optimised(open_pypsa(path, Notes()).network, 0), rel=1e-6
    )
