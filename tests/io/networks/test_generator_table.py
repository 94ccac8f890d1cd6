"""The table that adds or overrides generators' costs, ramps and limits."""

import pandapower as pp
import pytest

import bushfire_pyomo as bp
from bushfire_pyomo.network.cost import Polynomial


@pytest.fixture
def load(tmp_path, template):
    def read(text, source=template):
        (tmp_path / "units.csv").write_text(text)
        return bp.load_case(source, generators=tmp_path / "units.csv", model="blind")

    return read


@pytest.mark.parametrize("key", ["generator G2 G3", "name Harbour_gas Township_diesel", "bus 5 3"])
def test_cells_override_and_empty_ones_keep(load, key):
    heading, first, second = (word.replace("_", " ") for word in key.split())
    case = load(f"{heading},cost_per_mwh,quadratic_cost,Pmax,ramp_mw\n{first},60,0.1,,5\n{second},,,55,\n")
    found = [(unit.cost, unit.min_mw, unit.max_mw, unit.ramp_mw) for unit in case.network.generators[:3]]
    assert found == [
        (Polynomial(18), 0, 240, 80),
        (Polynomial(60, 0.1), 10, 120, 5),
        (Polynomial(260), 0, 55, 40),
    ]
    assert "Generators whose max_mw is from units.csv (1): G3." in case.notes


def test_it_prices_and_limits_a_network_that_has_neither(load, ring):
    pp.create_gens(ring, [5, 7], [40, 40])
    case = load("generator,cost,max_mw,status\next_grid:0,20,35,1\ngen:0,50,,1\ngen:1,,,0\n", ring)
    plan = bp.Planner(case).plan()
    assert plan.generation_cost == pytest.approx(35 * 20 + 15 * 50)
    assert not any("no costs" in note or "no maximum" in note for note in case.notes)
    net = bp.to_pandapower(plan)
    pp.rundcpp(net)
    assert net.res_ext_grid.p_mw.tolist() == pytest.approx([35])


def test_no_unit_is_left_free_by_a_table_that_brings_the_only_costs(load, ring):
    pp.create_gen(ring, 5, 40)
    with pytest.raises(bp.InputError, match="generator gen:0 has no cost"):
        load("generator,cost\next_grid:0,20\n", ring)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("generator,cost\nG9,1", "line 2.*'G9' is no generator"),
        ("generator,cost\nG1,1\nRiverbend hydro,2", "line 3.*listed twice"),
        ("generator,bus,cost\nG1,2,1", "not where the network has"),
        ("generator,max_mw\nG2,5", "line 2.*minimum of 10 MW and a maximum of 5"),
        ("generator,quadratic_cost\nG2,5", "needs a cost_per_mwh"),
        ("generator,cost,ramp_kw\nG2,5,1", "much like 'ramp_mw'"),
        ("generator,max_mw,Fuel price\nG2,50,1", "Head the column cost_per_mwh"),
        ("generator,fuel\nG2,gas", "gives nothing"),
    ],
)
def test_faults_are_refused_by_place(load, text, message):
    with pytest.raises(bp.InputError, match=f"units.csv.*{message}"):
        load(text)
