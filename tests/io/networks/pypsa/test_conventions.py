"""The conventions of PyPSA's models, and the files of a PyPSA that is newer than the one installed."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray

import bushfire_pyomo as bp
from bushfire_pyomo.io.networks.pypsa.attributes import NEWER, NO_EFFECT, USED
from bushfire_pyomo.io.networks.pypsa.files import quiet_pypsa

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module", autouse=True)
def pypsa():
    with quiet_pypsa() as module:
        yield module


def optimum(n, **options):
    n.optimize(include_objective_constant=False, log_to_console=False, threads=1, **options)
    return n.objective


def notes(source, **settings):
    return " ".join(bp.load_case(source, **settings).notes)


def random_network(pypsa, seed):
    rng, n = np.random.default_rng(seed), pypsa.Network()
    hours = rng.integers(1, 4, 4) if seed % 2 else np.ones(4, int)
    n.set_snapshots(pd.Timestamp("2030-01-01") + pd.to_timedelta(np.cumsum([0, *hours[:-1]]), "h"))
    n.snapshot_weightings.loc[:, :] = hours[:, None].astype(float)

    def series(low, high):
        return pd.Series(rng.uniform(low, high, 4), n.snapshots)

    for k, bus in enumerate("abcd"):
        n.add("Bus", bus, v_nom=110, carrier="AC")
        n.add("Load", bus, bus=bus, p_set=series(20, 90))
        n.add("Generator", f"{bus} gas", bus=bus, p_nom=rng.uniform(0, 50), marginal_cost=series(20, 90))
        n.add("Generator", f"{bus} load", bus=bus, carrier="load", sign=1e-3, p_nom=1e9, marginal_cost=3)
        ends = {"bus0": bus, "bus1": "bcda"[k]}
        n.add("Line", bus, **ends, x=rng.uniform(5, 20), s_nom=rng.uniform(20, 60), s_max_pu=series(0.4, 1))
    n.add("Line", "planned", bus0="a", bus1="c", type="243-AL1/39-ST1A 110.0", length=9, num_parallel=0)
    limits = {"p_min_pu": series(-1, 0), "p_max_pu": series(0, 1)}
    n.add("Link", "dc", bus0="a", bus1="d", p_nom=25, marginal_cost=series(0, 30), **limits)
    n.add("Bus", "fuel", carrier="gas")
    n.add("Generator", "well", bus="fuel", p_nom=np.inf, marginal_cost=6)
    size = np.inf if seed % 3 else 400
    n.add("Link", "turbine", bus0="fuel", bus1="a", p_nom=size, efficiency=rng.uniform(0.1, 0.4))
    n.add(
        "StorageUnit",
        "dam",
        bus="c",
        p_nom=40,
        p_min_pu=-rng.choice([0, 0.5]),
        max_hours=rng.uniform(0, 2),
        inflow=series(0, 60),
        efficiency_store=0.85,
        efficiency_dispatch=0.9,
        marginal_cost=1.5,
    )
    n.storage_units["state_of_charge_initial"] = rng.uniform() * 40 * n.storage_units.max_hours
    if seed % 4 == 0:
        n.set_investment_periods([2030])
        n.add("Generator", ["old", "new"], bus="b", p_nom=99, build_year=[2000, 2031], lifetime=30)
    return n, int(hours.sum())


@pytest.mark.parametrize("seed", range(8))
def test_a_random_network_costs_what_pypsa_gives(pypsa, tmp_path, seed):
    n, hours = random_network(pypsa, seed)
    source = [n, tmp_path / "n.nc", tmp_path / "n", tmp_path / "n.xlsx"][(seed + seed // 4) % 4]
    n.export_to_netcdf(tmp_path / "n.nc")
    n.export_to_csv_folder(tmp_path / "n")
    n.export_to_excel(tmp_path / "n.xlsx", engine="openpyxl")
    case = bp.load_case(source, model="blind", ahead_hours=hours, period_minutes=60)
    plan = bp.Planner(case).plan()
    n.remove("Line", "planned")
    assert plan.ahead.cost == pytest.approx(optimum(n, multi_investment_periods=n.has_periods), rel=1e-6)
    assert not any("edits" in note or "overwrit" in note for note in plan.notes)


@pytest.fixture
def pair(pypsa):
    n = pypsa.Network()
    n.add("Bus", ["a", "b"], v_nom=110, x=[149.1, 149.4], y=[-35.3, -35.2])
    n.add("Line", "ab", bus0="a", bus1="b", x=10, s_nom=200)
    n.add("Generator", "coal", bus="a", p_nom=60, marginal_cost=10)
    n.add("Load", "town", bus="b", p_set=100)
    return n


def plan_of(source, **settings):
    return bp.Planner(bp.load_case(source, model="blind", **settings)).plan()


@pytest.mark.parametrize(
    "label", [{"carrier": "load shedding"}, {"carrier": "Load"}, {"carrier": "VOLL"}, {"name": "b_load_shed"}]
)
def test_a_shedding_generator_gives_shedding_at_its_cost(pair, label):
    pair.add("Generator", **{"name": "extra", "bus": "b", "p_nom": 1e3, "marginal_cost": 3e4} | label)
    plan = plan_of(pair)
    assert (plan.expected_shed_mw, plan.objective) == pytest.approx((40, 600 + 40 * 3e4))
    assert "`shed_cost` is not used" in notes(pair, shed_cost=500)
    pair.generators.loc[pair.generators.index[-1], "p_nom"] = 50
    assert "not counted as shed" in notes(pair)


def test_a_varying_rating_and_cost_hold_after_an_outage_and_yield_to_a_table(pair, tmp_path):
    pair.set_snapshots([0, 1])
    pair.lines_t.s_max_pu["ab"] = [1, 0.25]
    pair.generators_t.marginal_cost["coal"] = [10, 30]
    plan = bp.Planner(bp.load_case(pair, model="recourse")).plan(2)
    assert (plan.lines.rating_mw["ab"], plan.generation_cost) == pytest.approx((50, 1500))
    net = bp.to_pandapower(plan)
    assert net.line.max_i_ka.item() * 3**0.5 * 110 == pytest.approx(50)
    (tmp_path / "units.csv").write_text("generator,cost_per_mwh\ncoal,4\n")
    case = bp.load_case(pair, model="blind", generators=tmp_path / "units.csv")
    assert bp.Planner(case).plan(2).generation_cost == pytest.approx(200)


@pytest.mark.parametrize("recourse", [{}, {"states": 4}])
def test_a_links_limit_and_cost_of_the_period_hold_after_an_outage(pair, recourse):
    pair.set_snapshots([0, 1])
    pair.generators["p_nom"] = 200
    pair.add("Link", "dc", bus0="a", bus1="b", p_nom=100, p_max_pu=[1, 0.3], marginal_cost=[0, 2])
    planner, risk = bp.Planner(bp.load_case(pair, model="recourse", recourse=recourse)), {("line", "ab"): 0.5}
    assert planner.plan(1, risk=risk).expected_shed_mw == 0
    plan = planner.plan(2, risk=risk)
    assert (plan.expected_shed_mw, plan.links.rating_mw["link:dc"]) == pytest.approx((35, 30))
    assert plan.what_if("ab").shed_mw == pytest.approx(70)


def test_a_results_own_settings_repeat_it_and_a_stray_table_is_only_named(pair, tmp_path):
    pair.add("Generator", "b load", bus="b", carrier="load", p_nom=1e3, marginal_cost=3000)
    pair.add("StorageUnit", "dam", bus="b", p_nom=5, max_hours=1, inflow=2)
    pair.export_to_csv_folder(tmp_path / "grid")
    (tmp_path / "grid" / "loads-old.csv").write_text("any\nthing,at,all\n")
    first = bp.plan(bp.Planner(bp.load_case(tmp_path / "grid")), out=tmp_path / "out").summary
    again = bp.plan(bp.Planner(bp.load_case(tmp_path / "out" / "settings.toml"))).summary
    assert first["objective"] == again["objective"] == pytest.approx(600 + 38 * 3000)
    assert any("loads-old.csv" in note for note in first["notes"])


def test_a_lines_geometry_is_its_route(pair):
    pair.lines["geometry"] = "LINESTRING (149.1 -35.3, 149.2 -35.05, 149.4 -35.2)"
    assert list(bp.load_case(pair).layout.waypoints) == ["ab"]
    pair.lines["geometry"] = "POINT (1 2)"
    assert "geometry is not one line" in notes(pair)
    route = shapely.LineString([(149.1, -35.3), (149.2, -35.05), (149.4, -35.2)])
    pair.add("Shape", "route", geometry=route, component="Line", idx="ab")
    assert list(bp.load_case(pair).layout.waypoints) == ["ab"]


@pytest.mark.parametrize("carrier", ["Electricity", "ac", "Low Voltage"])
def test_a_carrier_may_be_spelt_in_any_case(pair, carrier):
    pair.buses["carrier"] = carrier
    assert bp.load_case(pair).network.load_mw.sum() == 100


@pytest.mark.parametrize("container", ["csv", "nc", "xlsx"])
def test_a_newer_pypsas_cost_curves_and_phase_shifts_are_read(pair, tmp_path, container):
    """Laid out as PyPSA 1.4 writes them. Its `optimize` gives 3,800 too."""
    pair.add("Generator", "peaker", bus="b", p_nom=100)
    pair.add("Transformer", "shifter", bus0="a", bus1="b", x=0.1, s_nom=100)
    pair.generators["brand_new"] = 3.0
    points, shift = [[0, 5.0], [0.5, 80.0], [1, 120.0]], pd.DataFrame({"shifter": [-1.0]})
    path = tmp_path / f"grid.{container}"
    if container == "csv":
        pair.export_to_csv_folder(path)
        columns = pd.MultiIndex.from_product(
            [["peaker"], ["p_pu", "marginal_cost"]], names=["name", "attribute"]
        )
        pd.DataFrame(points, columns=columns).rename_axis("breakpoint").to_csv(
            path / "generators-marginal_cost-pw.csv"
        )
        shift.to_csv(path / "transformers-phase_shift.csv")
    elif container == "nc":
        data, name = pair.export_to_netcdf(), "generators_pw_marginal_cost"
        axes = {"breakpoint": range(3), f"{name}_i": ["peaker"], f"{name}_attr_i": ["p_pu", "marginal_cost"]}
        data[name] = xarray.DataArray(np.array(points)[:, None], axes)
        data["transformers_t_phase_shift"] = shift.rename_axis(
            index="snapshots", columns="transformers_t_phase_shift_i"
        )
        data.attrs["network_pypsa_version"] = "1.9.0"
        data.to_netcdf(path)
    else:
        pair.export_to_excel(path, engine="openpyxl")
        rows = [
            (k, a, v) for k, p in enumerate(points) for a, v in zip(("p_pu", "marginal_cost"), p, strict=True)
        ]
        with pd.ExcelWriter(path, mode="a", engine="openpyxl") as book:
            curve = pd.DataFrame(rows, columns=["breakpoint", "attribute", "peaker"])
            curve.to_excel(book, sheet_name="generators-marginal_cost-pw", index=False)
            shift.to_excel(book, sheet_name="transformers-phase_shift")
    case = bp.load_case(path, model="blind")
    assert case.network.lines[1].shift_degrees == -1
    assert bp.Planner(case).plan().objective == pytest.approx(3800)
    assert ("brand_new" in " ".join(case.notes)) == (container == "nc")


def test_each_attribute_of_pypsas_is_used_or_without_effect_or_named_when_it_is_set(pair):
    pair.add("Transformer", "t", bus0="a", bus1="b", x=0.1, s_nom=100)
    pair.add("Link", "k", bus0="a", bus1="b", p_nom=5)
    pair.add("StorageUnit", "u", bus="a", p_nom=5)
    pair.add("Store", "s", bus="a", e_nom=5)
    expected = []
    for kind, used in USED.items():
        component = pair.components[kind]
        inputs = set(component.defaults.index[component.defaults.status.str.startswith("Input")])
        assert set(used.split()) <= inputs, "PyPSA has renamed an attribute that is read"
        for name in (inputs | set(NEWER.get(kind, ()))) - {*used.split(), *NO_EFFECT[kind].split()}:
            component.static[name] = 0.5
            expected.append(f"{kind.replace('_', ' ').capitalize()} whose {name} is not modelled")
    found = notes(pair)
    assert len(expected) > 30 and not [each for each in expected if each not in found]
