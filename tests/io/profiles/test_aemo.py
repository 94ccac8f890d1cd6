"""AEMO's price-and-demand files and MMS reports, as profiles."""

import zipfile
from datetime import UTC, datetime

import pytest
from support import OUTSIDE_DATA, ROOT, needs_outside_data

import bushfire_pyomo as bp

PRICE_AND_DEMAND = """REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE
NSW1,2020/01/04 00:30:00,250,50,TRADE
NSW1,2020/01/04 01:00:00,240,50,TRADE
"""
TRADING = """C,TEST,DEMO
I,TRADING,REGIONSUM,4,SETTLEMENTDATE,REGIONID,TOTALDEMAND
D,TRADING,REGIONSUM,4,"2020/01/04 00:30:00",NSW1,250
D,TRADING,REGIONSUM,4,"2020/01/04 01:00:00",NSW1,240
C,"END OF REPORT",5
"""
DISPATCH = """C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2020/01/04,00:25:10
I,DISPATCH,PRICE,1,SETTLEMENTDATE,REGIONID,RRP
D,DISPATCH,PRICE,1,"2020/01/04 00:30:00",NSW1,50
I,DISPATCH,REGIONSUM,4,SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,TOTALDEMAND
D,DISPATCH,REGIONSUM,4,"2020/01/04 00:30:00",1,NSW1,1,250
D,DISPATCH,REGIONSUM,4,"2020/01/04 00:30:00",1,NSW1,0,255
D,DISPATCH,REGIONSUM,4,"2020/01/04 00:30:00",1,SA1,0,1500
D,DISPATCH,REGIONSUM,4,"2020/01/04 01:00:00",1,NSW1,0,240
I,DISPATCH,UNIT_SOLUTION,2,SETTLEMENTDATE,RUNNO,DUID,INTERVENTION,INITIALMW,TOTALCLEARED,AVAILABILITY
D,DISPATCH,UNIT_SOLUTION,2,"2020/01/04 00:30:00",1,G2,0,10,20,90
D,DISPATCH,UNIT_SOLUTION,2,"2020/01/04 00:30:00",1,BW01,0,10,20,660
C,"END OF REPORT",12
"""
OPERATIONAL = TRADING.replace("SETTLEMENTDATE", "INTERVAL_DATETIME").replace(
    "TOTALDEMAND", "OPERATIONAL_DEMAND"
)
FROM_A_SPREADSHEET = "".join(line + ";;;\n" for line in DISPATCH.replace(",", ";").splitlines())


@pytest.fixture
def case(tmp_path):
    def load(text, areas="NSW1 " * 6, kind="load"):
        rows = (f"{bus},{bus},1,{area.strip('-')}\n" for bus, area in enumerate(areas.split(), 1))
        (tmp_path / "places.csv").write_text("bus,x,y,area\n" + "".join(rows))
        (tmp_path / "aemo.csv").write_text(text)
        return bp.load_case(
            ROOT / "cases" / "tables",
            locations=tmp_path / "places.csv",
            profiles={kind: tmp_path / "aemo.csv"},
        )

    return load


def totals(case):
    """At 00:10 and 00:40, market time."""
    return [
        case.load_profile.at(1, datetime(2020, 1, 3, 14, minute, tzinfo=UTC)).sum() for minute in (10, 40)
    ]


@pytest.mark.parametrize("text", [PRICE_AND_DEMAND, TRADING, DISPATCH, OPERATIONAL, FROM_A_SPREADSHEET])
def test_each_kind_of_file_gives_the_regions_demand(case, text):
    assert totals(case(text)) == pytest.approx([250, 240])


@pytest.mark.parametrize("text", [PRICE_AND_DEMAND, TRADING])
def test_one_region_stands_for_a_network_with_no_areas(case, text):
    loaded = case(text, "- " * 6)
    assert totals(loaded) == pytest.approx([250, 240])
    assert any("NSW1, is taken to be the whole network" in note for note in loaded.notes)


def test_zipped_reports_read_as_one(tmp_path):
    first, second = (
        "".join(line for line in TRADING.splitlines(True) if f",{mw}" not in line) for mw in (240, 250)
    )
    with zipfile.ZipFile(tmp_path / "reports.zip", "w") as archive:
        archive.writestr("b.CSV", second)
        archive.writestr("a.CSV", first)
    loaded = bp.load_case(ROOT / "cases" / "tables", profiles={"load": tmp_path / "reports.zip"})
    assert totals(loaded) == pytest.approx([250, 240])


def test_what_a_report_holds_besides_is_told(case):
    notes = " ".join(case(DISPATCH.replace('C,"END OF REPORT",12', "")).notes)
    for words in ("DISPATCH PRICE, DISPATCH UNIT_SOLUTION", "area SA1", "physical run", "cut short"):
        assert words in notes


def test_a_units_availability_is_in_mw(case):
    assert case(DISPATCH, kind="availability").availability_profile.at(1, None).tolist() == [1, 0.75, 1, 1]


@pytest.mark.parametrize(
    ("text", "areas", "message"),
    [
        (DISPATCH, "- " * 6, "no bus is in NSW1, SA1.*column `area` of the locations"),
        (TRADING, "a a a b b b", "areas are: a, b"),
        (TRADING.replace(",250", ",8250"), "- " * 6, "too far from the network's 262 MW"),
        (TRADING.replace("TOTALDEMAND", "RRP"), "- " * 6, "none of its tables .TRADING REGIONSUM"),
        (TRADING.replace(",240", ",240,7"), "- " * 6, "line 4: this row fits no I row"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_with_a_remedy(case, text, areas, message):
    with pytest.raises(bp.InputError, match=message):
        case(text, areas)


@needs_outside_data
def test_the_regions_of_the_national_grid():
    folder = OUTSIDE_DATA / "nem"
    case = bp.load_case(
        folder / "snowy.toml",
        locations=folder / "buses_with_regions.csv",
        profiles={"load": folder / "regional_load.csv"},
    )
    # The network's own load is that of the half hour to 18:30 on 7 June, market time.
    load = case.load_profile.at(1, datetime(2017, 6, 7, 8, 15, tzinfo=UTC))
    assert load == pytest.approx(case.network.load_mw, abs=0.01)
