"""pandapower's JSON and Excel files read as the net itself does, and run nothing."""

import contextlib
import json
import sys
from dataclasses import astuple
from pathlib import Path

import pandapower as pp
import pandapower.networks as pn
import pytest
from builders import read_network
from hypothesis import given, settings
from hypothesis import strategies as st

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.export.ac_check import ac_check
from bushfire_pyomo.io.export.planned_net import to_pandapower

WRITERS = {"json": pp.to_json, "xlsx": pp.to_excel}


def flat(value):
    return [leaf for part in value for leaf in flat(part)] if isinstance(value, tuple | list) else [value]


def values(network):
    return flat([astuple(each) for each in network.buses + network.branches + network.generators])


def ac_losses(network):
    outputs = {unit.id: unit.min_mw for unit in network.generators}
    return ac_check(network, to_pandapower(network, outputs, {}, {}, (), ())).losses_mw


@pytest.mark.parametrize(
    ("name", "suffix"), [("case14", "json"), ("example_multivoltage", "json"), ("mv_oberrhein", "xlsx")]
)
def test_a_saved_net_reads_as_the_net_does(name, suffix, tmp_path):
    net = getattr(pn, name)()
    if net.poly_cost.empty:
        pp.create_pwl_cost(net, 0, "ext_grid", [[0, 10, 5], [10, 400, 7.5]])
    WRITERS[suffix](net, str(tmp_path / f"net.{suffix}"))
    saved, original = read_network(tmp_path / f"net.{suffix}"), read_network(net)
    assert values(saved) == pytest.approx(values(original))
    assert saved.notes == original.notes
    assert ac_losses(saved) == pytest.approx(ac_losses(original))


def test_a_file_of_an_older_pandapower_reads_as_pandapower_reads_it():
    path = Path(pn.__file__).parent / "power_system_test_case_jsons" / "case30.json"
    assert json.loads(path.read_text())["_object"]["version"] != pp.__version__
    assert values(read_network(path)) == pytest.approx(values(read_network(pp.from_json(str(path)))))


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_module_that_a_file_names_is_not_imported(ring, tmp_path, monkeypatch, suffix):
    (tmp_path / "planted_module.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    named = {"_module": "planted_module", "_class": "Thing", "_object": "{}"}
    ring.controller.loc[0, "object"] = "placeholder"
    ring.controller.at[0, "object"] = named
    ring.bus["geo"] = [named] * 4
    ring["extra"] = named
    WRITERS[suffix](ring, str(tmp_path / f"net.{suffix}"))
    network = read_network(tmp_path / f"net.{suffix}")
    assert "planted_module" not in sys.modules
    assert network.load_mw.sum() == 50
    assert "Tables of Python objects are not loaded (1): controller." in network.notes


def test_a_path_that_a_file_names_is_not_opened(ring, tmp_path):
    document = json.loads(pp.to_json(ring))
    (tmp_path / "other.json").write_text(document["_object"]["load"]["_object"])
    document["_object"]["load"]["_object"] = str(tmp_path / "other.json")
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="the load table: it is not valid JSON"):
        read_network(tmp_path / "net.json")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("net.p", "anything", "a pickle can run any code"),
        ("net.json", '{"type": "FeatureCollection"}', "not a pandapower net"),
        ("net.json", '{"_class": ', "not valid JSON"),
        ("net.json", None, "no such file"),
        ("net.xlsx", "text", "cannot be read as a workbook"),
        ("net.xyz", "0, 100.0", "not a kind of network file"),
        ("net.sav", "0, 100.0", "Save it as RAW"),
    ],
)
def test_other_files_are_refused(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_network(tmp_path / name)


def test_a_workbook_that_unzips_too_large_is_refused(ring, tmp_path, monkeypatch):
    path = tmp_path / "net.xlsx"
    pp.to_excel(ring, str(path))
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="unzipped size"):
        read_network(path)


@pytest.fixture(scope="module")
def saved_net():
    return pp.to_json(pn.example_simple())


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(["bus", "line", "trafo", "load", "gen", "sgen", "switch", "shunt", "ext_grid"]),
    st.integers(0, 30),
    st.sampled_from([None, "text", -1, 0, 2.5, 1e300, True, [], {}]),
)
def test_any_cell_gives_a_network_or_a_refusal(saved_net, tmp_path_factory, table, column, cell):
    document = json.loads(saved_net)
    parts = json.loads(document["_object"][table]["_object"])
    parts["data"][0][column % len(parts["columns"])] = cell
    document["_object"][table]["_object"] = json.dumps(parts)
    path = tmp_path_factory.getbasetemp() / "edited.json"
    path.write_text(json.dumps(document))
    with contextlib.suppress(InputError):
        assert read_network(path).buses
