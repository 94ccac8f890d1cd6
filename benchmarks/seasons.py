"""The records of real fires that `reach` is fitted and scored on, each on a network."""

import gzip
import json
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from common import data_file

import bushfire_pyomo as bp
from bushfire_pyomo.fire.fixed_spots import FixedSpots


class Record(NamedTuple):
    title: str
    file: str
    network: str
    group: str  # records that share a fire share a group, and are left out of a fit together
    weather: str | None = None
    time_field: str | None = None
    fitted: bool = True


HOURLY, DAILY = "weather/california_hourly.csv.gz", "weather/southern_california_daily.csv.gz"
RECORDS = {
    "nsw": Record(
        "NSW perimeters, December 2019",
        "seasons/nsw_rfs_2019-12.geojson.gz",
        "nem",
        "summer",
        time_field="seen",
    ),
    "snowy": Record(
        "Snowy perimeters", "fires/snowy_progression.geojson", "nem", "summer", time_field="snapshot_time"
    ),
    "week": Record(
        "Australia, MODIS, New Year 2020", "fires/firms_modis_7d_2019-12-29_2020-01-05.csv", "nem", "summer"
    ),
    "spring": Record(
        "Australia, MODIS, spring 2019", "seasons/australia_modis_2019-08_09.csv.gz", "nem", "spring"
    ),
    "thomas-modis": Record(
        "Thomas, MODIS", "seasons/california_2017-12_thomas_modis.csv.gz", "cats", "thomas", HOURLY
    ),
    "thomas-viirs": Record(
        "Thomas, VIIRS", "seasons/california_2017-12_thomas_viirs.csv.gz", "cats", "thomas", HOURLY
    ),
    "socal-viirs": Record(
        "Southern California, VIIRS, 2016–17",
        "seasons/socal_fire_nrt_V1_22535.csv.gz",
        "cats",
        "socal",
        DAILY,
    ),
    "socal-modis": Record(
        "Southern California, MODIS, 2000–15",
        "seasons/socal_fire_archive_M6_22534.csv.gz",
        "cats",
        "socal",
        DAILY,
    ),
    "hms": Record(
        "New Mexico, GOES and VIIRS, 2022",
        "seasons/us_west_hms_goes_viirs_2022-03_07.csv.gz",
        "lattice",
        "hms",
    ),
    "geomac-2012": Record(
        "California perimeters, 2012", "seasons/california_geomac_2012_full.geojson.gz", "cats", "2012"
    ),
    "geomac-2019": Record(
        "California perimeters, 2019", "seasons/california_geomac_2019_full.geojson.gz", "cats", "2019"
    ),
    "tubbs": Record(
        "Tubbs, VIIRS (set aside)", "seasons/tubbs_2017_viirs.csv.gz", "cats", "tubbs", HOURLY, fitted=False
    ),
}
WITH_FIXED_SPOTS = ("thomas-viirs", "socal-viirs")
LAND = {
    "nem": "land/se_australia_landcover_mcd12c1_2019.tif",
    "cats": "land/california_landcover_mcd12c1_2019.tif",
}


def case_of(name, hours, data, work, land=False, **observed):
    record = RECORDS[name]
    case = _network(record.network, data, work, land)
    observations = case.settings.observations.model_copy(update={"time_field": record.time_field, **observed})
    update = {"period_minutes": 60.0 * hours, "observations": observations, "model": "nodal"}
    return replace(case, settings=case.settings.model_copy(update=update))


def fire_of(name, hours, data, work):
    """Kept in `work`, since reading a season takes longer than fitting to it."""
    kept = Path(work) / f"{name}-{hours}h.maps"
    if not kept.exists():
        fire = bp.read_fire(_readable(name, data, Path(work)), case_of(name, hours, data, work))
        kept.write_bytes(pickle.dumps(fire))
    return pickle.loads(kept.read_bytes())


def maps_to_fit(name, hours, data, work):
    """A fixed hot spot passes for fire until its third day, which would teach that a city's lines burn."""
    if name not in WITH_FIXED_SPOTS:
        return fire_of(name, hours, data, work).maps
    case = replace(case_of(name, hours, data, work), fixed_spots=_fixed_in_hindsight(data, work))
    return bp.read_fire(_readable(name, data, Path(work)), case).maps


@cache
def _fixed_in_hindsight(data, work):
    """The cells that ever prove fixed in those records, and their neighbours."""
    found = []
    for name in WITH_FIXED_SPOTS:
        case = case_of(name, 3, data, work, find_fixed_spots=False)
        finder = FixedSpots(case.grid)
        for fire in bp.read_fire(_readable(name, data, Path(work)), case).maps:
            found.append(fire.news.cells[finder.among(fire.news.cells, 3 * fire.period)])
    cells = np.unique(np.concatenate(found))
    around = case.grid.neighbours(cells)
    return np.union1d(cells, around[around >= 0])


@cache
def _network(name, data, work, land):
    grid = {"areas": str(data_file(data, LAND[name])), "unburnable": [0, 13]} if land else {}
    if name == "lattice":
        return bp.load_case(_lattice(Path(work)))
    network, locations = {
        "nem": ("nem/nem.m", "nem/buses.csv"),
        "cats": ("networks/cats/CaliforniaTestSystem.m", "networks/cats/CATS_buses.csv"),
    }[name]
    return bp.load_case(data_file(data, network), locations=str(data_file(data, locations)), grid=grid)


def _lattice(work):
    """A made-up network over New Mexico: buses about 30 km apart, each joined to its neighbours."""
    side = 19
    row, column = np.divmod(np.arange(side**2), side)
    lon, lat = [[-109], [32]] + 0.28 * (
        np.array([column, row]) + np.random.default_rng(0).uniform(-0.4, 0.4, (2, side**2))
    )
    buses = np.arange(1, side**2 + 1)
    pd.DataFrame({"bus": buses, "lon": lon, "lat": lat}).to_csv(work / "lattice.csv", index=False)
    pairs = [(bus, bus + 1) for bus in buses[column < side - 1]] + [
        (bus, bus + side) for bus in buses[:-side]
    ]
    matrices = {
        "bus": [f"{bus} {3 if bus == 1 else 1} 1 0 0 0 1 1 0 230 1 1.1 0.9" for bus in buses],
        "gen": ["1 0 0 0 0 1 100 1 1000 0"],
        "branch": [f"{a} {b} 0 0.1 0 0 0 0 0 0 1 -360 360" for a, b in pairs],
        "gencost": ["2 0 0 2 10 0"],
    }
    body = "".join(f"mpc.{key} = [\n" + ";\n".join(rows) + ";\n];\n" for key, rows in matrices.items())
    (work / "lattice.m").write_text(f"function mpc = lattice\nmpc.version = '2';\nmpc.baseMVA = 100;\n{body}")
    (work / "lattice.toml").write_text('network = "lattice.m"\nlocations = "lattice.csv"\n')
    return work / "lattice.toml"


def _readable(name, data, work):
    """The file itself, or a copy with only the reports that are used."""
    path = data_file(data, RECORDS[name].file)
    if name == "socal-modis":
        # Its last year has the same fires as the VIIRS record.
        table = pd.read_csv(path, dtype=str).query("acq_date < '2016'")
    elif name == "socal-viirs":
        # Its last days are those of the Thomas records.
        table = pd.read_csv(path, dtype=str).query("acq_date < '2017-12'")
    elif name.startswith("geomac"):
        collection = json.loads(gzip.decompress(path.read_bytes()))
        for feature in collection["features"]:
            feature["properties"] = {"time": _perimeter_time(feature["properties"])}
        # A few were published in metres, or with no date.
        collection["features"] = [
            each
            for each in collection["features"]
            if each["properties"]["time"] and _in_degrees(each["geometry"])
        ]
        (work / f"{name}.geojson").write_text(json.dumps(collection))
        return work / f"{name}.geojson"
    else:
        return path
    table.to_csv(work / f"{name}.csv", index=False)
    return work / f"{name}.csv"


def _in_degrees(geometry):
    return bool(geometry) and (np.abs(shapely.get_coordinates(shapely.geometry.shape(geometry))) <= 180).all()


def _perimeter_time(fields):
    """GeoMAC's times are local. None where the year is not that of the season."""
    fields = {key.lower(): value for key, value in fields.items()}
    time = pd.to_datetime(
        str(fields.get("date_") or fields.get("perdattime"))[:22].rstrip("Z"), errors="coerce"
    )
    if pd.isna(time) or time.year not in (2012, 2019):
        return None
    clock = str(fields.get("time_") or "")
    hours, minutes = divmod(int(clock), 100) if clock.isdigit() else (0, 0)
    return f"{time + pd.Timedelta(hours=hours + 7, minutes=minutes):%Y-%m-%dT%H:%MZ}"
