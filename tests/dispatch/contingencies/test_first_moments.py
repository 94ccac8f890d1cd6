"""The flows straight after a loss, against pandapower's DC power flow with those elements out."""

import copy
from dataclasses import replace

import numpy as np
import oracles
import pandapower as pp
import pandas as pd
import pytest
from builders import five_bus, placed, random_network, two_buses
from pandapower.contingency import run_contingency
from pandapower.topology import connected_components, create_nxgraph

import bushfire_pyomo as bp
from bushfire_pyomo.network.elements import Line

BRANCH_TABLES = {"line": "p_from_mw", "impedance": "p_from_mw", "trafo": "p_hv_mw"}


def planned(seed, quirks=True, **settings):
    network = random_network(seed, size=9, quirks=quirks)
    lines = [
        replace(k, emergency_rating_mw=1.2 * k.rating_mw) if n % 3 else k for n, k in enumerate(network.lines)
    ]
    case = placed(replace(network, lines=tuple(lines)), seed, **settings)
    random = np.random.default_rng(seed)
    risk = {("line", k.id): random.uniform(0.6, 1) for k in network.branches[seed % 2 :: 2]}
    risk["bus", network.buses[seed % 9].id] = 0.9
    return case, bp.Planner(case, model="blind").plan(risk=risk)


def flows_by_pandapower(network, net, lines, buses):
    """An island with a unit has its slack at the reference bus, or else at its largest unit."""
    net = copy.deepcopy(net)
    lost = [*lines, *(k.id for k in network.branches if {k.from_bus, k.to_bus} & set(buses))]
    for table in (*BRANCH_TABLES, "dcline"):
        net[table].loc[net[table].plan_id.isin(lost), "in_service"] = False
    net.bus.loc[net.bus.plan_id.isin(buses), "in_service"] = False
    units = sorted(network.generators, key=lambda unit: -unit.max_mw)
    sources = [unit.bus for unit in units] + [bus.id for bus in network.buses if bus.load_mw < 0]
    sources += [link.to_bus for link in network.links if link.id not in lost]
    net.gen["slack"] = False
    slacks = set(net.ext_grid.bus[net.ext_grid.in_service])
    for island in connected_components(create_nxgraph(net, include_dclines=False)):
        index = dict(zip(net.bus.plan_id[list(island)], list(island), strict=True))
        preferred = [*network.reference_buses, *(unit.bus for unit in units), *network.bus_index]
        if not slacks & island and set(sources) & set(index):
            pp.create_ext_grid(net, next(index[bus] for bus in preferred if bus in index))
    pp.rundcpp(net)
    return pd.concat(
        net[f"res_{table}"][column].fillna(0).set_axis(net[table].plan_id)
        for table, column in BRANCH_TABLES.items()
        if len(net[table])
    )


@pytest.mark.parametrize("seed", range(8))
def test_loadings_are_those_of_rundcpp(seed):
    case, plan = planned(seed)
    network, net, islands = case.network, bp.to_pandapower(plan), 0
    ratings = pd.Series({k.id: k.emergency_rating_mw or k.rating_mw for k in network.lines})
    # Cutting every line of one bus makes an island for certain.
    cut = [network.branches[k].id for k in network.branches_at[1 + seed]]
    rows = [*plan.contingencies.head(10).itertuples(), plan.what_if(cut), plan.what_if("dc1")]
    for row in rows:
        theirs, ours = (
            flows_by_pandapower(network, net, row.lines, row.buses),
            plan.what_if(row.lines, row.buses),
        )
        assert ours.flows.flow_mw.to_dict() == pytest.approx(theirs.to_dict(), abs=1e-4), row.name
        loadings = theirs.abs() / ratings
        assert row.worst_loading == pytest.approx(loadings.max(), abs=1e-5)
        assert loadings[row.worst_line] == pytest.approx(loadings.max(), abs=1e-5)
        assert row.overloaded_lines == (loadings > 1 + 1e-5).sum()
        islands += len(row.islands)
    assert islands


@pytest.mark.parametrize("seed", range(4))
def test_shedding_is_that_of_a_written_out_redispatch(seed):
    case, plan = planned(seed)
    network, planned_shed = case.network, plan.buses.planned_shed_mw.to_numpy()
    for row in plan.contingencies.itertuples():
        risk = {("line", id_): 0.0 for id_ in row.lines} | {("bus", id_): 0.0 for id_ in row.buses}
        now, law = oracles.stated_law(network, risk)
        state = np.array(max(law, key=law.get)[0]), np.array(max(law, key=law.get)[1])
        _, values = oracles.redispatch(case, now, state, plan.generators.p_mw, planned_shed)
        shed = [values["after", "shed", bus.id] for bus in network.buses]
        assert row.shed_mw == pytest.approx((shed - planned_shed)[~state[0]].sum(), abs=1e-4), row.name


def test_chances_are_those_of_the_joint_law():
    risk = {("line", "1"): 0.8, ("line", "2"): 0.9, ("bus", "3"): 0.95}
    case = five_bus()
    _, law = oracles.stated_law(case.network, risk)
    table = bp.Planner(case).plan(risk=risk).contingencies
    assert ["1", "2"] in table.lines.tolist() and ["3"] in table.buses.tolist()
    for row in table.itertuples():
        lines = [case.network.branch_index[id_] for id_ in row.lines]
        buses = [case.network.bus_index[id_] for id_ in row.buses]
        lost = [p for (bus, line), p in law.items() if all([*np.take(bus, buses), *np.take(line, lines)])]
        assert row.chance == pytest.approx(sum(lost)), row.name


@pytest.mark.filterwarnings("ignore:pandapower takes out one")
@pytest.mark.parametrize("seed", range(3))
def test_pandapower_runs_the_exported_list_and_agrees(seed):
    network = random_network(seed, size=9, quirks=False)
    meshed = network.lodf().dropna(axis=1).columns
    plan = bp.Planner(placed(network), model="blind").plan(risk={("line", id_): 0.95 for id_ in meshed})
    net = bp.to_pandapower(plan)
    cases = bp.contingency_cases(plan, net)
    assert sorted(net.line.plan_id[cases["line"]["index"]]) == sorted(meshed)
    theirs = run_contingency(net, cases, contingency_evaluation_function=pp.rundcpp)["line"]
    ours = pd.concat([plan.what_if(id_).flows.loading for id_ in meshed], axis=1).max(axis=1)
    assert theirs["max_loading_percent"] == pytest.approx(100 * ours[net.line.plan_id].to_numpy(), abs=1e-3)
    singles = plan.contingencies[plan.contingencies.lines.map(len) == 1]
    assert 100 * singles.worst_loading.max() == pytest.approx(theirs["max_loading_percent"].max(), abs=1e-3)


def test_joint_losses_that_pandapower_cannot_run_are_named():
    plan = bp.Planner(five_bus()).plan(risk={("line", "1"): 0.5, ("line", "2"): 0.5})
    with pytest.warns(UserWarning, match=r"left out: line 1 \+ line 2"):
        assert len(bp.contingency_cases(plan, bp.to_pandapower(plan))["line"]["index"]) == 2


def test_an_island_and_what_the_rest_picks_up():
    units = [("cheap", "A", 0, 200, 10, 50), ("local", "B", 0, 100, 40, 30)]
    loss = bp.Planner(two_buses(80, units)).plan().what_if("L")
    assert loss.islands == [{"buses": ["B"], "load_mw": 80, "surplus_mw": -80}]
    assert (loss.pickup_mw, loss.shed_mw, loss.chance) == pytest.approx((-80, 50, 0))
    assert bp.Planner(two_buses(80, units)).plan().what_if(buses="B").disconnected_mw == 80


@pytest.mark.parametrize("seed", range(3))
def test_shared_pickup_spreads_a_lost_unit_by_capacity(seed):
    network = random_network(seed, size=9, quirks=False)
    spur = replace(
        network.generators[0], id="far", bus="spur", cost=replace(network.generators[0].cost, linear=1)
    )
    network = replace(
        network,
        buses=(*network.buses, replace(network.buses[0], id="spur", load_mw=0)),
        lines=(*network.lines, Line("tie", "spur", network.buses[4].id, 0.1, 30)),
        generators=(*network.generators, spur),
    )
    plan = bp.Planner(placed(network, pickup="shared")).plan()
    lost, rest = plan.generators.p_mw["far"], network.generators[:-1]
    injected = pd.Series({unit.bus: lost * unit.max_mw / sum(k.max_mw for k in rest) for unit in rest})
    moved = network.ptdf()[injected.index] @ injected - network.ptdf()["spur"] * lost
    assert lost > 1
    assert plan.what_if("tie").flows.flow_mw.to_dict() == pytest.approx(
        (plan.lines.flow_mw + moved).to_dict(), abs=1e-5
    )


@pytest.mark.parametrize("seed", range(3))
def test_lodf_turns_the_ptdf_into_that_of_the_network_without_the_line(seed):
    network = random_network(seed, size=9)
    lodf, ptdf = network.lodf(), network.ptdf()
    assert lodf.index.equals(ptdf.index) and lodf.columns.tolist() == ptdf.index.tolist()
    for line in network.lines:
        without = replace(network, lines=tuple(k for k in network.lines if k is not line))
        if without.islands(np.arange(len(without.branches)) < len(without.lines)).max():
            assert lodf[line.id].isna().all()
        else:
            after = ptdf + np.outer(lodf[line.id], ptdf.loc[line.id])
            assert after.to_numpy() == pytest.approx(without.ptdf().reindex(ptdf.index).fillna(0).to_numpy())


def test_what_if_names_what_it_cannot_find_and_outlasts_later_edits():
    planner = bp.Planner(five_bus())
    plan, same = planner.plan(), bp.Planner(five_bus()).plan()
    planner.model.rating["2"] = 1
    planner.model.demand["3"] = 5
    planner.plan()
    assert repr(plan.what_if(1)) == repr(same.what_if(["1"]))
    with pytest.raises(bp.InputError, match="no line '77'"):
        plan.what_if(77)
    with pytest.raises(bp.InputError, match="loses nothing"):
        plan.what_if()
