import gzip
import json
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from support import OUTSIDE_DATA, needs_outside_data

from bushfire_pyomo.case.settings import ObservationSettings
from bushfire_pyomo.io.cases.load import load_case
from bushfire_pyomo.io.fires.read import read_fire

pytestmark = needs_outside_data

FIRES, SEASONS = OUTSIDE_DATA / "fires", OUTSIDE_DATA / "seasons"
MODIS_WEEK = FIRES / "firms_modis_7d_2019-12-29_2020-01-05.csv"


@pytest.fixture(scope="module")
def snowy():
    return load_case(OUTSIDE_DATA / "nem" / "snowy.toml")


def first_alight(case, fires, line):
    route = case.layout.route(case.network.branch_index[line])
    return next(fire.time for fire in fires if np.isin(route, fire.cells).any())


@pytest.mark.parametrize("path", sorted(FIRES.glob("*")) or [FIRES], ids=lambda path: path.name)
def test_every_file_loads(snowy, path):
    fires = read_fire(path, snowy)
    assert fires.cells_ever_burning > 0
    if path.suffix == ".csv":
        assert f"read {len(path.read_bytes().splitlines()) - 1:,} hotspots" in fires.notes[0]


@pytest.mark.parametrize("line", ["340", "363"])
def test_a_line_burns_between_the_first_hotspots_near_it_and_on_it(snowy, line):
    rows = pd.read_csv(MODIS_WEEK, dtype={"acq_time": str})
    times = pd.to_datetime(rows.acq_date + rows.acq_time, format="%Y-%m-%d%H%M", utc=True).dt.ceil("3h")
    path = shapely.LineString(snowy.layout.path(snowy.network.branch_index[line]))
    km = shapely.distance(path, shapely.points(*snowy.grid.from_lon_lat(rows.longitude, rows.latitude)))
    alight = first_alight(snowy, read_fire(MODIS_WEEK, snowy), line)
    assert times[km < 4].min() <= alight <= times[km < 0.5].min()


def test_a_continent_at_100_metres_stays_small():
    case = load_case(OUTSIDE_DATA / "nem" / "snowy.toml", period_minutes=15, grid={"cell_metres": 100})
    assert case.grid.columns * case.grid.rows > 400_000_000
    tracemalloc.start()
    try:
        fires = read_fire(MODIS_WEEK, case)
        assert len(fires.maps[-1].cells) > 100_000 and fires.cells_ever_burning > 1_000_000
        assert tracemalloc.get_traced_memory()[1] < 150e6
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def western_states(tmp_path_factory):
    places = tmp_path_factory.mktemp("west") / "places.csv"
    corners = ["-124,42", "-114,42", "-124,32", "-103,32", "-103,37", "-118,34"]
    places.write_text("\n".join(["bus,lon,lat", *(f"{bus},{at}" for bus, at in enumerate(corners, 1))]))
    return load_case("tables", locations=places, period_minutes=1440, grid={"cell_metres": 2000})


@pytest.mark.parametrize("path", sorted(SEASONS.glob("*")) or [SEASONS], ids=lambda path: path.name)
def test_every_season_loads_given_at_most_its_time_field(snowy, western_states, path):
    case = snowy if path.name.startswith(("australia", "nsw")) else western_states
    section = ObservationSettings(time_field="perDatTime" if "geomac_2019" in path.name else None)
    fires = read_fire(
        path, replace(case, settings=case.settings.model_copy(update={"observations": section}))
    )
    text = gzip.decompress(path.read_bytes())
    records = len(json.loads(text)["features"]) if ".geojson" in path.name else len(text.splitlines()) - 1
    read, kept = (
        int(count.replace(",", "")) for count in re.findall(r"(?:read|kept) ([\d,]+)", fires.notes[0])
    )
    assert read == records and kept > 0.4 * records
    if year := re.search(r"_(20\d\d)", path.name):
        assert fires.maps[0].time.year == int(year[1])
