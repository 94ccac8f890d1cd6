"""What differs between the versions of RAW, and RAWX."""

import copy
import json
import re

import pytest
from builders import read_network
from raw_files import as_rawx, raw

import bushfire_pyomo as bp
from bushfire_pyomo.io.networks.psse.rawx import LAYOUTS

CONVERTER = "{},2,90,18,0,0,230,1,1,1,1,0.006,0,0,0,0,'1',0"
DEVICES = {
    "system_switching_device": ["1,2,'@1',0.0001,70,80" + ",0" * 10 + ",1,1,1,2,'Breaker'"],
    "two_terminal_dc": ["'East',1,5,100,500", CONVERTER.format(1), CONVERTER.format(3)],
    "switched_shunt": ["4,'1',1,0,1,1.05,0.95,0,0,100,'',3,1,1,3"],
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="grid.raw"):
        (tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text))
        return read_network(tmp_path / name)

    return from_text


def parts(network):
    return network.buses, network.lines, network.links, network.generators


def says(network, words):
    return any(words in note for note in network.notes)


@pytest.mark.parametrize("version", [29, 30])
def test_an_old_bus_holds_its_shunt_and_the_switched_shunts_come_early(read, version):
    shunt = "4,1,1.05,0.95,0," + "100," * (version == 30) + "' ',6.0,1,6.0"
    text = raw(version, switched_shunt=[shunt], facts_device=["1,1,4,1,8"])
    network = read(re.sub(" / END.*", "", text.replace("11,1,0,0,7", "11,1,2.5,0,7")))
    assert [bus.shunt_mw for bus in network.buses[:4]] == [0, 0, 0, 2.5]
    assert [(link.id, link.max_mw) for link in network.links] == [("facts_1", 8)]
    assert [network.source.bus[bus][5] for bus in "34"] == [4, 6], "the Mvar for the AC check"


@pytest.mark.parametrize(("version", "comment"), [(30, ""), (30, "/ PSS(tm)E-33.5"), (33, ""), (32, "")])
def test_a_file_with_no_version_is_known_by_its_buses(read, version, comment):
    network = read(f"0, 100.0 {comment}\n" + raw(version).partition("\n")[2])
    assert parts(network) == parts(read(raw(version))) and says(network, f"read as version {version}")


def test_version_36_has_bypasses_rating_sets_and_interfaces(read):
    text = raw(
        36,
        switching_device_rating_set=["'Big',70,80,90"],
        system_switching_device=["1,2,'@1',0.0001,'Big',1,1,1,2,'CB'", "1,2,'@2',0.0001,'',0,1,1,2,'CB'"],
        voltage_droop_control=["'Droop',1,2,10,-10"],
        interface=["'North',1,500"],
    )
    network = read(text.replace("1,0,1,10,1,1", "1,1,1,10,1,1", 1))
    assert [(k.id, k.reactance_pu) for k in network.lines[:2]] == [("1_2_1", 0), ("1_2_2", 0.2)]
    assert (network.lines[-1].id, network.lines[-1].rating_mw, len(network.lines)) == ("1_2_@1", 70, 7)
    assert says(network, "limits are not held (1): North")
    without_flags = text.replace(",0,1,10,1,1", ",1,10,1,1")
    assert parts(read(without_flags)) == parts(read(text)), "a metered end was taken for a bypass"
    with pytest.raises(bp.InputError, match="no rating set 'Big'"):
        read(text.replace("'Big',70", "'Small',70"))


@pytest.mark.parametrize("name", ["KING'S GAP", "D''ARCY", "JAMES'", "KINGS' GAP", "O'B, NORTH", "A'B'C"])
@pytest.mark.parametrize("version", [30, 35])
def test_a_name_may_hold_an_apostrophe(read, name, version):
    network = read(raw(version).replace("'B'", f"'{name}'").replace("'Tx'", f"'{name}'"))
    plain = read(raw(version))
    assert network.buses[1].name == name.replace("''", "'")
    assert network.degrees_per_mw.tolist() == plain.degrees_per_mw.tolist()


def test_a_converters_current_limits_a_vsc_line(read):
    network = read(raw(vsc_dc_line=["'V',1,0", "1,1,1,300,1,0,0,0,200,300", "2,2,1,40,1,0,0,0,200,0"]))
    assert network.links[0].max_mw == pytest.approx(3**0.5 * 132 * 0.3)


@pytest.fixture(scope="module")
def rawx():
    return json.loads(as_rawx(raw(35, **DEVICES)))


def test_rawx_gives_the_network_of_the_raw_file(read, rawx):
    ours, twin = read(rawx, "grid.rawx"), read(raw(35, **DEVICES))
    for found, expected in zip(parts(ours), parts(twin), strict=True):
        assert sorted(each.id for each in found) == sorted(each.id for each in expected)
    for line in ours.lines:
        other = twin.lines[twin.branch_index[line.id]]
        assert (line.reactance_pu, line.rating_mw, line.shift_degrees) == pytest.approx(
            (other.reactance_pu, other.rating_mw, other.shift_degrees)
        )
    assert ours.load_mw.tolist() == twin.load_mw.tolist() and not says(ours, "not read")


# Labels, owners, what only an AC solution or a control uses, and the further ratings.
NO_EFFECT = re.compile(
    r"(name|title\d|rev|xfrrat|nxfrat|basfrq|zone|owner|[of]\d|vecgrp|n?met|len|loadtype|scale|intrpt|shntid)|"
    r"(wdg\d)?rate([3-9]|1\d)|v[ma]|[ne]v(hi|lo)|q[lgtb]|[iy]q|dgenq|bl|b(pu|i|j)|r(pu|\d_\d)|mag2|cm|zcod|"
    r"pg|vs|[in]reg|mbase|z[rx]|[rx]t|gtap|rmpct|wmod|wpf|nstat|stype|vmstar|anstar|"
    r"(cont|node|rma|rmi|vma|vmi|ntp|cr|cx|cnxa|nomv|tab)\d|load\.(area|loadid|dgenm)|dgenp|swshunt\..*|"
    r"bus\.baskv|twotermdc\.(?!mdc|rdc|setvl|vschd|ip).*"
)


def test_each_field_of_the_format_changes_the_network_or_a_note_or_is_known_to_change_no_flow(read, rawx):
    rawx = copy.deepcopy(rawx)
    for name, field, value in (("fixshunt", "gl", 1), ("transformer", "cz", 2)):
        for row in rawx["network"][name]["data"]:
            row[rawx["network"][name]["fields"].index(field)] = value
    plain, silent = read(rawx, "grid.rawx"), []
    for name, table in rawx["network"].items():
        rows = table["data"] if name != "caseid" else [table["data"]]
        assert not rows or name in LAYOUTS or name in ("general", "zone", "owner", "rating")
        for place, field in enumerate(table["fields"] if rows and name in LAYOUTS else ()):
            assert field in LAYOUTS[name][1].split(), f"{name}.{field} is new"
            if NO_EFFECT.fullmatch(field) or NO_EFFECT.fullmatch(f"{name}.{field}"):
                continue
            edited = copy.deepcopy(rawx)
            data = edited["network"][name]["data"]
            for row in [data] if name == "caseid" else data:
                value = row[place] or 0
                row[place] = (
                    "9"
                    if isinstance(value, str)
                    else 0
                    if "stat" in field or field in ("mdc", "cz")
                    else value + 1
                )
            try:
                network = read(edited, "grid.rawx")
            except bp.InputError:
                continue
            if (parts(network), network.notes, network.base_mva) == (
                parts(plain),
                plain.notes,
                plain.base_mva,
            ):
                silent.append(f"{name}.{field}")
    assert not silent


def table(fields, *rows):
    return {"fields": fields.split(), "data": list(map(list, rows))}


SMALL = {
    "bus": table("ibus baskv ide", (1, 132, 3), (2, 132, 1)),
    "generator": table("ibus pt pb", (1, 200, 0)),
    "transformer": table("ibus jbus x1_2 windv1 tab1", (1, 2, 0.1, 1.05, 4)),
    "impcor": table("itable tap refact imfact", *((4, 0.6 + k / 10, 1 + k, 0) for k in range(8))),
    "sub": table("isub name lati long", (7, "Yass", -34.8, 148.9)),
    "subnode": table("isub inode ibus", (7, 1, 2), (7, 2, 2)),
    "subswd": table("isub inode jnode stat", (7, 1, 2, 1)),
    "subterm": table("isub inode type eqid ibus jbus", (7, 1, "2", "1", 2, 1), (7, 2, "L", "1", 2, None)),
}


def test_rawx_may_leave_fields_out_and_has_corrections_and_substations_in_tables(read):
    network = read({"network": SMALL}, "grid.rawx")
    assert network.lines[0].reactance_pu == pytest.approx(0.1 * 1.05 * 5.5)
    assert network.buses[1].lon_lat == (148.9, -34.8)
    more = {"load": table("ibus pl newfield", (2, 5, 3)), "battery": table("ibus", (1,))}
    network = read({"network": SMALL | more}, "grid.rawx")
    assert says(network, "load.newfield") and says(network, "battery")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"subswd": table("isub inode jnode stat", (7, 1, 2, 0))}, "Yass split bus 2"),
        ({"ntermdc": table("name mdc", ("M", 1))}, "multi-terminal DC line M"),
        ({"gne": table("name", ("X",))}, "GNE device"),
        ({"load": table("ibus pl", (9, 5))}, "line 1 of the table load: there is no bus 9"),
        ({"load": table("ibus pl", (2, "lots"))}, "lots"),
        ({"load": {"data": []}}, "not RAWX"),
    ],
)
def test_what_rawx_cannot_give_is_refused(read, more, message):
    with pytest.raises(bp.InputError, match=message):
        read({"network": SMALL | more}, "grid.rawx")


def test_a_gne_device_that_is_out_is_left_out_by_name(read):
    device = ["'X','model',1,3,11,1,0", "0,1,3", ",".join("1" * 10), "1.5", "7"]
    network = read(raw(gne=device, induction_machine=["4,'1',1,1,2,1,1,1,1,1,10,11,2,7.5"]))
    assert says(network, "GNE devices out of service are left out (1): X") and network.load_mw[3] == 19.5
