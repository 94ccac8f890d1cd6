"""The six buses of the `tables` case on a map, with files of fire as feeds give them.

Line L2 runs from (148.18, −35.38) to (148.42, −35.41), so it passes through ON_L2.
"""

import json
from pathlib import Path

import bushfire_pyomo as bp

PLACES = "1,148.00,-35.50 2,148.18,-35.38 3,148.42,-35.41 4,148.20,-35.63 5,148.48,-35.61 6,148.33,-35.72"
ON_L2, CLEAR = (148.30, -35.395), (148.05, -35.70)
FIRMS = "longitude,latitude,scan,track,acq_date,acq_time,confidence"


def case_file(folder, extra=""):
    path = Path(folder) / "case.toml"
    if not path.exists():
        write(path.with_name("places.csv"), "bus,lon,lat", *PLACES.split())
        write(path, 'network = "tables"', 'locations = "places.csv"', "period_minutes = 60", extra)
    return path


def township(folder, **overrides):
    return bp.load_case(case_file(folder), **overrides)


def write(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def firms(path, *detections):
    """Each is a place and a time like 2020-01-04 0400."""
    return write(
        path, FIRMS, *(f"{lon},{lat},0.4,0.4,{time.replace(' ', ',')},n" for (lon, lat), time in detections)
    )


def box(north, south=-35.47, west=148.29, east=148.31):
    """By default it grows north towards L2, and crosses it at −35.395."""
    corners = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [corners]}


def point(place):
    return {"type": "Point", "coordinates": place}


def geojson(path, *features):
    items = [{"type": "Feature", "geometry": shape, "properties": fields} for shape, fields in features]
    return write(path, json.dumps({"type": "FeatureCollection", "features": items}))


def rfs(published="4/01/2020 3:50:00 AM", status="Out of control"):
    description = f"STATUS: {status} <br />TYPE: Bush Fire <br />FIRE: Yes"
    return {"guid": "x/1", "category": "Emergency Warning", "pubDate": published, "description": description}


def out_now(summary):
    return [row["id"] for row in summary["buses"] + summary["lines"] if not row["up_now"]]
