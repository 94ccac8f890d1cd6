"""Data that changes the answer is used or refused, and no assumed limit changes it. In every format."""

import json

import pandapower as pp
import pandas as pd
import pytest
from builders import read_network
from pypower.api import ppoption, rundcopf

import bushfire_pyomo as bp

TWO_ISLANDS = """function mpc = grid
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 132 1 1.1 0.9; 2 3 100 0 0 0 1 1 0 132 1 1.1 0.9];
mpc.gen = [1 0 0 300 -300 1 100 1 200 0; 2 0 0 300 -300 1 100 1 200 0];
mpc.branch = [];
mpc.gencost = [2 0 0 2 20 0; 2 0 0 2 30 0];
"""
DC_LINE = "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 100 -50 50 -50 50 0 0];"
MATPOWER_TABLES = {
    "bus": "BUS_I,BUS_TYPE,PD\n1,3,0\n2,1,100\n",
    "gen": "GEN_BUS,GEN_STATUS,PMAX,PMIN,cost\n1,1,200,0,20\n2,0,200,0,5\n",
    "branch": "F_BUS,T_BUS,reactance_pu,RATE_A,BR_STATUS\n1,2,0.1,60,1\n1,2,0.1,60,0\n",
}


def plan(source, **settings):
    return bp.Planner(bp.load_case(source, model="blind", **settings)).plan()


@pytest.fixture
def grid(tmp_path):
    def write(more, *edits):
        text = TWO_ISLANDS
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "grid.m").write_text(text + more)
        return tmp_path / "grid.m"

    return write


@pytest.fixture
def tables(tmp_path):
    def write(**changed):
        for name, text in (MATPOWER_TABLES | changed).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


# MATPOWER


@pytest.mark.parametrize(
    ("row", "cost", "flow"),
    [("2 0 0 2 25 0", 3000, 0), ("2 0 0 2 4 7", 2407, 100), ("1 0 0 2 0 0 100 500", 2500, 100)],
)
def test_a_dc_line_runs_only_if_it_pays(grid, row, cost, flow):
    made = plan(grid(f"{DC_LINE} mpc.dclinecost = [{row}];"))
    assert (made.generation_cost, made.links.flow_mw["dc1"]) == pytest.approx((cost, flow))


@pytest.mark.parametrize(
    ("switch", "cost"),
    [("1 100 1", 2000), ("1 40 1", 2600), ("0 100 1", 3000), ("1 100 0", 3000), ("1", 2000)],
)
def test_a_switch_joins_its_buses_while_closed(grid, switch, cost):
    made = plan(grid(f"mpc.switch = [1 2 0 0 {switch}];"))
    assert made.generation_cost == pytest.approx(cost)
    assert len(bp.to_pandapower(made).line) == (cost < 3000)


@pytest.mark.parametrize(
    "edits",
    [
        [("2 0 0 2 20 0; 2 0 0 2 30 0", "2 0 0 2 20 0 7; 2 0 0 2 30 0 0")],
        [("-360 360", "-2 2")],
        [("0 0 1 -360 360", "0.9 -1 1 -360 2")],
    ],
    ids=["padded cost", "angle limit", "angle limit on a shifter"],
)
def test_the_cost_is_pypowers(grid, edits):
    joined = [("mpc.branch = []", "mpc.branch = [1 2 0.002 0.05 0 0 0 0 0 0 1 -360 360]"), *edits]
    path = grid("", *joined, ("2 3 100", "2 2 100"))
    case = {name: table.copy() for name, table in read_network(path).source.tables.items()}
    case["gen"] = pd.DataFrame(case["gen"]).reindex(columns=range(21), fill_value=0).to_numpy(float)
    # PYPOWER's solver needs one rated branch.
    case["branch"][:, 5] = 9000
    theirs = rundcopf({"version": "2", "baseMVA": 100.0, **case}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert theirs["success"] and plan(path).generation_cost == pytest.approx(theirs["f"], rel=1e-6)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (f"{DC_LINE} mpc.dclinecost = [2 0 0 3 0.1 4 0];", "dc1 is curved"),
        (f"{DC_LINE} mpc.dclinecost = [2 0 0 2 4 0; 2 0 0 2 4 0];", "2 rows for 1 DC lines"),
        ("mpc.busdc = [1 1 0 1 345 1.1 0.9 0];", "mpc.busdc holds a DC grid.*mpc.dcline"),
        ("mpc.dcconv = [1 1];", "a DC grid"),
        ("mpc.storage = [1 0 0 20 100 50 70];", r"storage.*\[\[storage"),
        ("mpc.if.map = [1 1];", "interfaces"),
        ("mpc.reserves.req = 60;", "reserve requirements"),
        ("mpc.A = [1 0 0 1];", "further constraints"),
        ("%column_names% name gen_status\nmpc.gen_data = {'a' 0; 'b' 1};", "gives gen_status"),
    ],
)
def test_matpower_data_that_is_not_modelled_is_refused(grid, more, message):
    with pytest.raises(bp.InputError, match=message):
        read_network(grid(more))


def test_a_bus_of_type_0_is_a_load_bus(grid):
    network = read_network(grid("", ("2 3 100", "2 0 100")))
    assert (network.load_mw.sum(), network.reference_buses) == (100, ("1",))


def test_only_fields_known_to_be_harmless_are_called_so(grid):
    notes = read_network(
        grid("mpc.storage = []; mpc.genfuel = {'a'; 'b'}; mpc.mine = [1 2]; A = [1 2];")
    ).notes
    assert "Fields that play no part in the plan (1): mpc.genfuel." in notes
    assert any("not known" in note and "mpc.mine" in note for note in notes)


# Plain tables


def test_status_columns_under_matpowers_headings(tables):
    made = plan(tables())
    assert (made.generation_cost, made.expected_shed_mw) == pytest.approx((1200, 40))


def test_an_isolated_bus_under_matpowers_headings(tables):
    network = read_network(tables(bus="BUS_I,BUS_TYPE,PD\n1,3,5\n2,4,100\n"))
    assert (network.load_mw.tolist(), network.lines, network.reference_buses) == ([5], (), ("1",))


def test_a_link_in_a_table_has_its_cost(tables):
    made = plan(tables(links="from,to,max_mw,cost\n1,2,100,3\n"))
    assert made.generation_cost == pytest.approx(100 * 20 + 40 * 3)


@pytest.mark.parametrize(
    ("kind", "heading", "harmless", "harmful"),
    [
        ("lines", "Circuit Status", "In service", "Out"),
        ("lines", "OutOfService", "no", "yes"),
        ("lines", "num_parallel", "1", "2"),
        ("lines", "Phase angle (deg)", "0", "30"),
        ("generators", "Unit status", "1", "0"),
        ("generators", "c2", "0", "0.01"),
        ("buses", "scaling", "1.0", "0.8"),
        ("buses", "Embedded generation", "", "4"),
    ],
)
def test_an_unread_column_is_refused_once_it_would_matter(template, kind, heading, harmless, harmful):
    path = template / f"{kind}.csv"
    table = pd.read_csv(path).assign(**{heading: harmless})
    table.to_csv(path, index=False)
    assert len(read_network(template).lines) == 7
    table.loc[1, heading] = harmful
    table.to_csv(path, index=False)
    with pytest.raises(bp.InputError, match=f"line 3, column .*'{harmful}' would change the plan"):
        read_network(template)
    table.rename(columns={heading: f"Note: {heading}"}).to_csv(path, index=False)
    assert len(read_network(template).lines) == 7


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"branch": "from,to,x_pu,Thermal limit\n1,2,0.1,60\n"}, "Head the column rating_mw"),
        ({"gen": "bus,pmax,SRMC ($/MWh)\n1,200,20\n"}, "Head the column cost_per_mwh"),
        ({"transformers": "from,to,x_pu\n1,2,0.1\n"}, r"transformers\.csv looks like part.*into the lines"),
        ({"loads": "bus,mw\n1,20\n"}, "load_mw or shunt_mw"),
        ({"gencost": "model,n,c1,c0\n2,2,20,0\n"}, "into the generators"),
    ],
)
def test_data_under_another_name_is_refused(tables, changed, message):
    with pytest.raises(bp.InputError, match=message):
        read_network(tables(**changed))


def test_profiles_and_the_cases_own_tables_may_share_the_folder(tables):
    folder = tables(load="period,load_mw\n1,50\n", costs="generator,cost\n1,7\n")
    assert plan(folder, generators=folder / "costs.csv").generation_cost == pytest.approx(60 * 7)


# pandapower


@pytest.fixture
def feeder(ring):
    """An external grid at bus 0, and 50 MW of load."""
    ring.line["max_i_ka"] = 1.0
    ring.line["max_loading_percent"] = 100.0
    return ring


def test_an_external_grid_takes_a_surplus(feeder):
    pp.create_sgen(feeder, 5, 70)
    made = plan(feeder)
    assert made.generators.p_mw["ext_grid:0"] == pytest.approx(-20)
    assert made.buses.price.tolist() == pytest.approx([1] * 4)


def test_an_external_grid_supplies_a_pump(feeder):
    pp.create_gen(feeder, 5, -140)
    made = plan(feeder)
    assert (made.generators.p_mw["ext_grid:0"], made.expected_shed_mw) == pytest.approx((190, 0))


def test_an_unlimited_unit_follows_a_profile_and_fills_storage(feeder, tmp_path):
    (tmp_path / "load.csv").write_text("period,factor\n1,3\n")
    battery = {"id": "b", "bus": "0", "power_mw": 400, "energy_mwh": 900, "initial_share": 0}
    made = plan(feeder, profiles={"load": tmp_path / "load.csv"}, storage=[battery])
    assert (made.generators.p_mw["ext_grid:0"], made.expected_shed_mw) == pytest.approx((550, 0))


def test_no_power_circles_between_external_grids_at_one_price(feeder):
    pp.create_ext_grid(feeder, 5)
    pp.create_sgen(feeder, 7, 30)
    assert sorted(plan(feeder).generators.p_mw) == pytest.approx([0, 20], abs=1e-6)


def cheap_unit(net):
    pp.create_poly_cost(net, pp.create_gen(net, 5, 0, min_p_mw=0, max_p_mw=90), "gen", 10)


def unit_with_no_maximum(net):
    pp.create_poly_cost(net, pp.create_gen(net, 5, 1, min_p_mw=0, max_p_mw=float("nan")), "gen", 40)
    net.gen["max_p_mw"] = float("nan")
    net.ext_grid["max_p_mw"] = 20.0


def wheeling(net):
    pp.create_poly_cost(net, pp.create_gen(net, 5, 0, min_p_mw=0, max_p_mw=1e9), "gen", 10)


def priced_link(net):
    far = pp.create_bus(net, 110)
    pp.create_poly_cost(net, pp.create_ext_grid(net, far, min_p_mw=0, max_p_mw=99), "ext_grid", 20)
    link = pp.create_dcline(net, far, 5, 1, 0, 0, 1, 1, max_p_mw=30)
    pp.create_poly_cost(net, link, "dcline", 4)


def flexible_load(net):
    load = pp.create_load(net, 7, 4, controllable=True, min_p_mw=2, max_p_mw=9)
    pp.create_poly_cost(net, load, "load", -45)


def priced_storage(net):
    unit = pp.create_storage(net, 7, 0, 10, controllable=True, min_p_mw=-6, max_p_mw=6)
    pp.create_poly_cost(net, unit, "storage", -12)


@pytest.mark.parametrize(
    "edit", [cheap_unit, unit_with_no_maximum, wheeling, priced_link, flexible_load, priced_storage]
)
def test_the_cost_and_flows_are_rundcopps(feeder, edit):
    pp.create_poly_cost(feeder, 0, "ext_grid", 30)
    edit(feeder)
    made = plan(feeder)
    pp.rundcopp(feeder)
    assert made.generation_cost == pytest.approx(feeder.res_cost, rel=1e-5)
    exported = bp.to_pandapower(made)
    pp.rundcpp(exported)
    for flows in (made.lines.flow_mw, exported.res_line.p_from_mw):
        assert flows.tolist() == pytest.approx(feeder.res_line.p_from_mw.tolist(), abs=1e-3)


@pytest.fixture
def saved(feeder, tmp_path):
    def write(edit):
        document = json.loads(pp.to_json(feeder))
        (tmp_path / "net.json").write_text(json.dumps(edit(document["_object"]) or document))
        return tmp_path / "net.json"

    return write


def old_controller(content):
    del content["format_version"]
    content["version"] = "2.1.0"
    rows = {
        "columns": ["controller", "in_service", "order", "level"],
        "index": [0],
        "data": [[{"name": "tap"}, True, 0, 0]],
    }
    content["controller"] |= {"_object": json.dumps(rows), "dtype": {}}


def by_columns_with_no_wrapper(content):
    for entry in content.values():
        if isinstance(entry, dict) and entry.get("_class") == "DataFrame":
            table = pd.DataFrame(**json.loads(entry["_object"]), dtype=object)
            entry |= {"_object": table.to_json(orient="columns"), "orient": "columns"}
    return content


@pytest.mark.parametrize("edit", [old_controller, by_columns_with_no_wrapper])
def test_old_pandapower_files_open(saved, edit):
    assert plan(saved(edit)).generation_cost == pytest.approx(50)


def test_a_file_of_a_newer_pandapower_says_so(saved):
    with pytest.raises(bp.InputError, match=r"saved by pandapower 9\.1"):
        read_network(saved(lambda content: content.update(version="9.1.0", format_version="9.0.0")))


def test_text_in_a_column_of_numbers_is_named(feeder):
    feeder.load["p_mw"] = ["20 MW", 30]
    with pytest.raises(bp.InputError, match="load:0: p_mw is '20 MW'"):
        read_network(feeder)
