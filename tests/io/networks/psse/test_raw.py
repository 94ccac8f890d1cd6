"""PSS/E RAW files, held to values worked on paper, to pypowsybl and to a MATPOWER twin."""

import contextlib
import re

import numpy as np
import pandapower as pp
import powerio
import pytest
from builders import read_network
from hypothesis import given, settings
from hypothesis import strategies as st
from raw_files import as_rawx, raw
from support import OUTSIDE_DATA, needs_outside_data

import bushfire_pyomo as bp
from bushfire_pyomo.io.contingencies.con_file import con_text
from bushfire_pyomo.network.elements import Line, Link

OUTSIDE = OUTSIDE_DATA / "networks"


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "grid.RAW").write_text(text)
        return read_network(tmp_path / "grid.RAW")

    return from_text


def reactances(network):
    return {line.id: line.reactance_pu for line in network.lines}


@pytest.mark.parametrize("version", range(29, 37))
def test_each_version_gives_the_network_worked_on_paper(read, version):
    network = read(raw(version))
    assert [(bus.id, bus.load_mw) for bus in network.buses] == [
        ("1", 0),
        ("2", 0),
        ("3", 30),
        ("4", 12),
        ("1_3_4_W_star", 0),
    ]
    assert (network.buses[0].name, network.buses[0].area, network.reference_buses) == ("A, B/C", "7", ("1",))
    # On 100 MVA the pairs of windings are 0.2, 0.4 and 0.3. Each reactance is times the ratios at its ends.
    assert reactances(network) == pytest.approx(
        {
            "1_2_1": 0.1,
            "1_2_2": 0.2,
            "2_3_T": 0.2 * 1.05 * 1.1,
            "1_3_4_W_w1": 0.05,
            "1_3_4_W_w2": 0.15 * 1.02,
            "1_3_4_W_w3": 0.25,
        }
    )
    ratings = [(line.rating_mw, line.emergency_rating_mw, line.shift_degrees) for line in network.lines[1:4]]
    assert ratings == [(90, 110, 0), (50, 60, 3), (50, 60, 0)]
    assert [(unit.id, unit.min_mw, unit.max_mw) for unit in network.generators] == [
        ("1_1", 0, 200),
        ("2_G2", 5, 25),
    ]
    assert {"5", "1_2_3", "load_4_2"} <= network.left_out


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: re.sub(r"(?m)^0 /.*", "0", text),
        lambda text: re.sub(r",(?=[-\d'])", "  ", text),
        lambda text: text.replace("1,2,'2'", "1,-2,'2'"),
        lambda text: text.replace("'", '"').replace("\n", "\r\n"),
        lambda text: text.replace("3,'1',1,1,1,30", "3,,,,,30"),
        lambda text: text[: text.index("0 / END OF AREA")] + "Q",
    ],
    ids=["no comments", "blanks", "metered end", "double quotes", "defaults", "early Q"],
)
def test_other_ways_to_write_the_same_file(read, edit):
    ours, plain = read(edit(raw())), read(raw())
    assert (ours.buses, ours.lines, ours.generators) == (plain.buses, plain.lines, plain.generators)


@pytest.mark.parametrize(("status", "left"), [(0, ""), (2, "13"), (3, "12"), (4, "23")])
def test_a_three_winding_status_names_the_winding_that_is_out(read, status, left):
    network = read(raw().replace("'T3',1", f"'T3',{status}"))
    assert "".join(line.id[-1] for line in network.lines if "_W_" in line.id) == left


def test_a_correction_table_scales_the_impedance(read):
    text = raw(impedance_correction=["1,0.9,1.2,1.1,1.6"])
    text = text.replace(
        "138.6,132,3,50,60,0,0,0,1.1,0.9,1.1,0.9,33,0", "138.6,132,3,50,60,0,0,0,1.1,0.9,1.1,0.9,33,1"
    )
    assert reactances(read(text))["2_3_T"] == pytest.approx(0.2 * 1.05 * 1.1 * 1.5)


def test_a_correction_table_may_be_by_angle_or_for_one_of_three_windings(read):
    tail = ",50,60,0,0,0,1.1,0.9,1.1,0.9,33,"
    text = raw(impedance_correction=["1,-6,3,0,1,6,2", "2,1.0,1.0,1.1,2.0"])
    text = text.replace(f"132,3{tail}0", f"132,3{tail}1").replace(f"1.02,0,0{tail}0", f"1.02,0,0{tail}2")
    found = reactances(read(text))
    assert (found["2_3_T"], found["1_3_4_W_w2"]) == pytest.approx((0.231 * 1.5, 0.153 * 1.2))


def test_switches_motors_and_distributed_generation(read):
    switch = "1,2,'{}',0.0001,70,80" + ",0" * 10 + ",{},1,1,2,'Breaker'"
    network = read(
        raw(
            35,
            system_switching_device=[switch.format("@1", 1), switch.format("@2", 0)],
            load=["3,'1',1,1,1,30,5,2,0,1,0,1,1,0,4,0,1"],
            induction_machine=["4,'1',1,1,2,1,1,1,1,1,10,11,2,7.5"],
        )
    )
    assert network.lines[-1] == Line("1_2_@1", "1", "2", 0.0001, 70, name="Breaker", emergency_rating_mw=80)
    assert network.load_mw[2:4].tolist() == [30 + 2 + 1 - 4, 7.5]


def test_dc_lines_and_series_devices(read):
    converter = "{},2,90,18,0,0,230,1,1,1,1,0.006,0,0,0,'1',0"
    network = read(
        raw(
            two_terminal_dc=["'East',1,5,100,500", converter.format(1), converter.format(3)],
            vsc_dc_line=["'West',1,0", "2,1,1,140,1,0,0,0,60", "4,2,1,20,1,0,0,0,45"],
            facts_device=["'F',1,4,1,8", "'G',2,4,3" + ",0" * 12 + ",0,0.4", "'H',3,0,1"],
        )
    )
    # 100 MW at 500 kV is 200 A, which loses 0.2 MW in 5 ohms.
    assert (network.links[0].id, network.links[0].max_mw) == ("dc_East", 100)
    assert network.links[0].loss == pytest.approx(0.002)
    assert network.links[1:] == (
        Link("vsc_West", "2", "4", -45, 45, name="West"),
        Link("facts_F", "1", "4", 8, 8, name="F"),
    )
    assert reactances(network)["facts_G"] == 0.4


def test_limits_left_to_their_defaults_are_no_limit(read):
    first, second = read(raw(generator=["1,'1'", "2,'1',10,0,9,-9,1,0,100,0,1,0,0,1,1,100,25"])).generators
    assert first.max_mw > 42 and (first.min_mw, second.min_mw, second.max_mw) == (0, 0, 25)


def substation(breaker):
    nodes = ["1,'N1',2,1", "2,'N2',2,1", "0"]
    terminals = ["2,1,'M','G2'", "2,1,'B',1,'1'", "2,2,'B',1,'{}'", "0"]
    return ["1,'Yass',-34.8,148.9,0.1", *nodes, f"1,2,'1','CB',2,{breaker},1,0.0001", "0", *terminals]


def test_a_substation_places_its_buses_and_may_not_split_them(read):
    assert read(raw(35, substation=substation(1)).format(2)).buses[1].lon_lat == (148.9, -34.8)
    # Circuit 3 is out of service anyway.
    assert len(read(raw(35, substation=substation(0)).format(3)).lines) == 6
    with pytest.raises(bp.InputError, match="substation Yass split bus 2"):
        read(raw(35, substation=substation(0)).format(2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (raw().replace(", 33,", ", 28,"), "its version is 28"),
        (raw().replace("0, 100.0", "1, 100.0"), "changes to another case"),
        ("", "gives no version"),
        (raw().partition("2,3,0,'T'")[0], "stops in the transformer data"),
        (raw().partition("36.3,33")[0], "line 23: the file stops within this record"),
        (raw().replace("0.01,0.2,", "0.01,O.2,"), "line 20: value 5 is 'O.2'"),
        (raw().replace("1,2,'2'", "1,9,'2'"), "line 20: there is no bus 9"),
        (raw().replace("2,'B'", "1,'B'"), "bus 1 is listed twice"),
        (raw(multi_terminal_dc=["'M',1,1,0,1", "1,2", "1,1"]), "multi-terminal DC line M"),
        (raw(facts_device=["'F',1,4,5"]), "mode 5 of the FACTS device F"),
        (raw(gne=["'X','model',1,3"]), "GNE device"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_what_cannot_be_read_is_refused(read, text, message):
    with pytest.raises(bp.InputError, match=f"grid.RAW: .*{message}"):
        read(text)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([30, 33, 35, 36]),
    st.integers(0, 400),
    st.sampled_from(["", "0", "-1", "2", "x", "'", "1e999", "\n", "/", "0.5"]),
)
def test_any_value_gives_a_network_or_a_refusal(tmp_path_factory, version, position, value):
    cells = raw(version).split(",")
    cells[position % len(cells)] = value
    path = tmp_path_factory.getbasetemp() / "edited.raw"
    path.write_text(",".join(cells))
    with contextlib.suppress(bp.InputError):
        assert read_network(path).buses


def test_a_table_prices_machines_by_bus_and_id_and_the_plan_has_an_ac_check(tmp_path):
    (tmp_path / "grid.raw").write_text(raw())
    (tmp_path / "costs.csv").write_text("Bus Number,Id,cost_per_mwh\n1,1,40\n2,G2,15\n")
    plan = bp.Planner(
        bp.load_case(tmp_path / "grid.raw", generators=tmp_path / "costs.csv", model="blind")
    ).plan()
    assert plan.generation_cost == pytest.approx(25 * 15 + 17 * 40)
    net = bp.to_pandapower(plan)
    pp.rundcpp(net)
    assert net.res_line.p_from_mw.tolist() == pytest.approx(plan.lines.flow_mw[:2].tolist())
    assert 0 < bp.ac_check(plan).losses_mw < 0.5


def second_opinion(path):
    """pypowsybl's DC flow on each branch, and what its generators and converters give at each bus."""
    import pypowsybl

    net = pypowsybl.network.load(str(path))
    everywhere = pypowsybl.loadflow.ComponentMode.ALL_CONNECTED
    pypowsybl.loadflow.run_dc(
        net, pypowsybl.loadflow.Parameters(distributed_slack=False, component_mode=everywhere)
    )
    flows, given = {}, {}
    for id_, mw in (*net.get_lines().p1.items(), *net.get_2_windings_transformers().p1.items()):
        flows[id_[2:].strip().replace("-", "_")] = mw
    for id_, row in net.get_3_windings_transformers().iterrows():
        flows |= {f"{id_[2:].strip().replace('-', '_')}_w{k}": row[f"p{k}"] for k in (1, 2, 3)}
    for get in (net.get_generators, net.get_lcc_converter_stations, net.get_vsc_converter_stations):
        for row in get(all_attributes=True).fillna({"p": 0}).itertuples():
            given[row.bus_breaker_bus_id[1:]] = given.get(row.bus_breaker_bus_id[1:], 0) - row.p
    return {id_: mw for id_, mw in flows.items() if not np.isnan(mw)}, given


def assert_flows_agree(path, dc_flows):
    network, (theirs, given) = read_network(path), second_opinion(path)
    injection = np.array([given.get(bus.id, 0) - bus.load_mw - bus.shunt_mw for bus in network.buses])
    injection[network.references()] -= np.bincount(network.islands(), injection)
    ours = dc_flows(network, injection)
    assert max(map(abs, theirs.values())) > 1
    assert {id_: ours.get(id_, 0) for id_ in ours | theirs} == pytest.approx(
        {id_: theirs.get(id_, 0) for id_ in ours | theirs}, abs=1e-6
    )


@pytest.mark.parametrize("version", [32, 33, 35])
def test_flows_are_pypowsybls(tmp_path, dc_flows, version):
    (tmp_path / "grid.raw").write_text(raw(version))
    assert_flows_agree(tmp_path / "grid.raw", dc_flows)


def test_flows_of_a_rawx_file_are_pypowsybls(tmp_path, dc_flows):
    (tmp_path / "grid.rawx").write_text(as_rawx(raw(35)))
    assert_flows_agree(tmp_path / "grid.rawx", dc_flows)


@needs_outside_data
@pytest.mark.parametrize(
    "name",
    ["case14", "case73", "case7_tplgy", "frankenstein_70", "three_winding_test", "two-terminal-hvdc_test"],
)
def test_flows_of_outside_files_are_pypowsybls(dc_flows, name):
    assert_flows_agree(OUTSIDE / "psse" / f"{name}.raw", dc_flows)


@needs_outside_data
def test_rts_gmlc_has_the_flows_and_ratings_of_its_matpower_twin(dc_flows):
    ours, twin = (read_network(OUTSIDE / "rts_gmlc" / name) for name in ("RTS-GMLC.RAW", "RTS_GMLC.m"))
    plan = bp.Planner(bp.load_case(OUTSIDE / "rts_gmlc" / "RTS_GMLC.m", model="blind")).plan()
    supplied = dict.fromkeys(twin.bus_index, 0.0)
    for unit in twin.generators:
        supplied[unit.bus] += plan.generators.p_mw[unit.id]
    # The RAW file has no DC line.
    supplied["113"] -= plan.links.flow_mw["dc1"]
    supplied["316"] += plan.links.flow_mw["dc1"]
    flows = dc_flows(ours, [supplied[bus.id] - bus.load_mw for bus in ours.buses])

    def listed(network, flows):
        return sorted(
            (
                *sorted((line.from_bus, line.to_bus)),
                flows[line.id] * (1 if line.from_bus < line.to_bus else -1),
                line.rating_mw,
            )
            for line in network.lines
        )

    for mine, theirs in zip(listed(ours, flows), listed(twin, plan.lines.flow_mw), strict=True):
        assert mine == pytest.approx(theirs, abs=1e-6)


def test_a_con_file_names_the_circuits_and_transformers_of_the_raw_file(tmp_path):
    (tmp_path / "grid.raw").write_text(raw())
    (tmp_path / "list.csv").write_text(
        "name,lines,buses\nSecond,1_2_2,\nBoth,2_3_T;1_2_1,\nStar,1_3_4_W_w2,4\n"
    )
    case = bp.load_case(tmp_path / "grid.raw", contingencies=tmp_path / "list.csv")
    text = con_text(case.network, case.contingencies)
    theirs = powerio.parse(tmp_path / "grid.raw").value.resolve_contingencies(text)
    assert (theirs["resolved"], theirs["unresolved"], theirs["unrecognized_statements"]) == (3, 0, 0)
    rows = {k["name"]: sorted((c["type"], c["row"]) for c in k["components"]) for k in theirs["case_results"]}
    assert rows["Second"] == [("branch", 1)] and rows["Both"] == [("branch", 0), ("branch", 3)]
    assert "OPEN THREEWINDING AT BUS 1 TO BUS 3 TO BUS 4 CIRCUIT W" in text
