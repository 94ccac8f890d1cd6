"""Each declared source of fire, on invented rows in its publisher's columns."""

import json
from datetime import UTC, datetime

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer
from township import CLEAR, ON_L2, box, firms, geojson, out_now, point, rfs, township, write

import bushfire_pyomo as bp
from bushfire_pyomo.io.sources.recognise import declared

ON_L4, ON_L1 = (148.34, -35.62), (148.09, -35.44)
SIX = 1736316000000  # 2025-01-08 06:00 UTC, as ArcGIS writes it


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return township(tmp_path_factory.mktemp("township"), model="nodal")


def square(place, half=0.006):
    return box(place[1] + half, place[1] - half, place[0] - half, place[0] + half)


def out(case, fire, at=None):
    return out_now(bp.plan(bp.Planner(case), fire, at=at).summary)


def items(*texts, head=""):
    spaces = 'xmlns:georss="http://www.georss.org/georss" xmlns:gml="http://www.opengis.net/gml"'
    return f"<rss {spaces}><channel>{head}{''.join(f'<item>{text}</item>' for text in texts)}</channel></rss>"


def lat_lon(shape, comma=" "):
    return " ".join(f"{lat}{comma}{lon}" for lon, lat in np.reshape(shape["coordinates"], (-1, 2)))


def cap(area, event="Bushfire", status="Actual", **parameters):
    named = "".join(
        f"<parameter><valueName>{name}</valueName><value>{value}</value></parameter>"
        for name, value in parameters.items()
    )
    return (
        '<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><sent>2025-01-08T17:00:00+11:00</sent>'
        f"<status>{status}</status><msgType>Alert</msgType><info><category>Fire</category>"
        f"<event>{event}</event>{named}<area><areaDesc>Ridge</areaDesc>{area}</area></info></alert>"
    )


def circle(place):
    return f"<circle>{lat_lon(point(place), ',')} 0</circle>"


def polygon(place):
    return f"<polygon>{lat_lon(square(place), ',')}</polygon>"


def edxl(*alerts):
    return f"<EDXLDistribution><contentObject>{''.join(alerts)}</contentObject></EDXLDistribution>"


def features(*pairs):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"type": "Feature", "geometry": shape, "properties": fields} for shape, fields in pairs
            ],
        }
    )


def calfire(**changes):
    fields = {"Name": "Ridge", "Final": False, "Started": "2025-01-05T00:30:00Z", "Type": "Wildfire"}
    return fields | {"Updated": "2025-01-08T06:00:00Z", "PercentContained": 10, "IsActive": True} | changes


def queensland(level, **changes):
    times = {
        "ItemDateTimeLocal_ISO": "2025-01-06T10:00:00+10:00",
        "PublishDateLocal_ISO": "2025-01-08T16:00:00+10:00",
    }
    return {"WarningLevel": level, "GroupedType": "FIRE VEGETATION", "EventType": "Fire"} | times | changes


def wfigs(**changes):
    return {
        "IncidentTypeCategory": "WF",
        "FireDiscoveryDateTime": SIX - 10**8,
        "ModifiedOnDateTime_dt": SIX,
    } | changes


def victoria(feed, first, second, updated="2025-01-08T17:00:00+11:00"):
    return {
        "feedType": feed,
        "category1": first,
        "category2": second,
        "created": "2025-01-05T10:00:00+11:00",
        "updated": updated,
    }


def event(kind, **changes):
    return {"FeatureCategory": kind, "CreateDate": SIX - 10**8, "DateCurrent": SIX} | changes


# In each file, fire is reported under L2 at 06:00 UTC on 8 January 2025. Whatever else it has is no fire.
FILES = [
    (
        "NASA FIRMS, Landsat",
        "a.csv",
        "latitude,longitude,path,row,scan,track,acq_date,acq_time,satellite,confidence,daynight\n"
        "-35.395,148.30,91,85,40,45,2025-01-08,600,L9,H,D\n-35.395,148.30,91,85,3120,2410,2025-01-08,600,L8,M,D",
    ),
    (
        "NASA FIRMS",
        "a.csv",
        "latitude,longitude,scan,track,acq_date,acq_time,satellite,instrument,confidence,frp,type\n"
        "-35.395,148.30,0.4,0.4,2025-01-08,0600,N,VIIRS,n,4,0\n-35.62,148.34,0.4,0.4,2025-01-08,0600,N,VIIRS,n,4,2",
    ),
    (
        "NASA FIRMS",
        "a.csv",
        "Latitude,Longitude,Pixel_Y,Pixel_X,Acquire_Time,Confidence,Satellite\n"
        "-35.395,148.30,2.1,2.6,2025-01-08 06:00,0.8,Him9",
    ),
    (
        "NOAA HMS",
        "a.txt",
        "Lon, Lat, YearDay, Time, Satellite, Method\n148.30, -35.395, 2025008, 0600, NOAA 20, VIIRS",
    ),
    (
        "Digital Earth Australia Hotspots",
        "a.csv",
        "satellite,sensor,start_dt,load_dt,datetime,longitude,latitude\n"
        "AQUA,MODIS,2025-01-08T05:50:00,2025-01-08T07:00:00,2025-01-08T06:00:00,148.30,-35.395",
    ),
    (
        "NSW Rural Fire Service, CAP",
        "a.xml",
        edxl(
            cap(polygon(ON_L2), IsFire="Yes", Status="Out of control"),
            cap(circle(ON_L4), "Other", IsFire="No"),
            cap(circle(ON_L1), status="Exercise", IsFire="Yes"),
        ),
    ),
    ("CAP alerts", "a.cap", cap(circle(ON_L2) + polygon(ON_L4))),
    (
        "CAP alerts",
        "a.xml",
        edxl(cap(circle(ON_L2)), cap(circle(ON_L4), "Total Fire Ban"), cap(circle(ON_L1), status="Test")),
    ),
    (
        "GeoRSS",
        "a.rss",
        items(
            f"<title>Ridge</title><category>Bushfire</category><georss:point>{lat_lon(point(ON_L2))}</georss:point>",
            f"<title>Bushfire Advice</title><georss:polygon>{lat_lon(square(ON_L4))}</georss:polygon>",
            f"<title>Road Crash (MAIN ST)</title><georss:point>{lat_lon(point(ON_L1))}</georss:point>",
            head="<pubDate>Wed, 08 Jan 2025 14:00:00 +0800</pubDate>",
        ),
    ),
    (
        "GeoRSS",
        "a.atom",
        '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:georss="g" xmlns:gml="m"><entry>'
        '<category term="Grass Fire"/>'
        "<updated>2025-01-08T06:00:00Z</updated><georss:where><gml:Polygon><gml:exterior><gml:LinearRing>"
        f"<gml:posList>{lat_lon(square(ON_L2))}</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>"
        "</georss:where></entry></feed>",
    ),
    (
        "NSW Rural Fire Service",
        "a.json",
        features(
            (point(ON_L2), rfs("7/01/2025 1:00:00 AM")),
            (point(ON_L4), rfs("8/01/2025 6:00:00 AM") | {"description": "TYPE: Fire Alarm <br />FIRE: No"}),
        ),
    ),
    (
        "VicEmergency",
        "a.json",
        features(
            (point(ON_L2), victoria("incident", "Fire", "Grass", "2025-01-06T10:00:00+11:00")),
            (square(ON_L4), victoria("warning", "Advice", "Fire")),
            (point(ON_L1), victoria("incident", "Other", "Other")),
        ),
    ),
    (
        "Queensland Fire Department",
        "a.json",
        features(
            (point(ON_L2), queensland("Information", UniqueID="QF1-25-1", CurrentStatus="Going")),
            (square(ON_L4), queensland("Watch and Act", UniqueID="WARN-1")),
            (square(ON_L1), queensland("Information", UniqueID="WARN-2")),
        ),
    ),
    (
        "CAL FIRE",
        "a.json",
        features(
            (point(ON_L2), calfire(Updated="2025-01-05T01:00:00Z")),
            (point(ON_L4), calfire(IsActive=False)),
            (point(ON_L1), calfire(PercentContained=100.0)),
        ),
    ),
    ("CAL FIRE", "list.json", json.dumps([calfire(Longitude=ON_L2[0], Latitude=ON_L2[1])])),
    (
        "CAL FIRE",
        "a.csv",
        "incident_name,incident_is_final,incident_date_last_update,incident_longitude,incident_latitude,is_active\n"
        "Ridge,N,2025-01-08T06:00:00Z,148.30,-35.395,Y\nFlat,Y,2025-01-01T06:00:00Z,148.34,-35.62,N",
    ),
    (
        "WFIGS perimeters",
        "a.geojson",
        features(
            (
                square(ON_L2),
                {
                    "poly_CreateDate": SIX - 10**8,
                    "poly_DateCurrent": SIX,
                    "attr_FireDiscoveryDateTime": SIX - 10**9,
                },
            )
        ),
    ),
    (
        "WFIGS incidents",
        "a.geojson",
        features(
            (point(ON_L2), wfigs(ModifiedOnDateTime_dt=None, FireOutDateTime=None)),
            (point(ON_L4), wfigs(ContainmentDateTime=SIX)),
            (point(ON_L1), wfigs(IncidentTypeCategory="FA")),
        ),
    ),
    (
        "NWCG event layers",
        "a.geojson",
        features(
            (square(ON_L2), event("IR Heat Perimeter")),
            (square(ON_L4), event("Wildfire Daily Fire Perimeter", DeleteThis="Yes - Editing Mistake")),
            (point(ON_L1), event("Fire Station")),
            (square(ON_L1), event("Temporary Flight Restriction")),
        ),
    ),
    (
        "FARSITE perimeters",
        "a.geojson",
        features(
            (
                square(ON_L2),
                {"Fire_Type": "Expanding Fire", "Month": 1, "Day": 8, "Hour": 1700, "Elapsed_Mi": 120.0},
            ),
            (
                square(ON_L4),
                {"Fire_Type": "Barrier", "Month": 1, "Day": 8, "Hour": 1700, "Elapsed_Mi": 120.0},
            ),
        ),
    ),
]


def test_every_source_of_fire_has_a_file_here():
    assert {source for source, _, _ in FILES} == {
        each.name for each in declared().sources if each.holds != "weather"
    }


@pytest.mark.parametrize(("source", "name", "text"), FILES, ids=[source for source, _, _ in FILES])
def test_a_source_as_downloaded(tmp_path, source, name, text):
    # A zone that is none of the publishers', so that a time read in it shows.
    settings = {"time_zone": "Asia/Kolkata", "start": "2025-01-08T04:00Z"}
    case = township(tmp_path, model="nodal", period_minutes=1, observations=settings)
    fires = bp.read_fire(write(tmp_path / "feed" / name, text).parent, case)
    assert bp.check(case, fires)["observations"]["files"] == [{"file": name, "taken_for": source}]
    assert [fire.time for fire in fires] == [datetime(2025, 1, 8, 6, tzinfo=UTC)]
    assert out(case, fires) == ["L2"] and len(fires.maps[0].cells) <= 16
    assert "cannot be read" not in fires.notes[0]


@pytest.mark.parametrize(
    ("satellite", "scan", "cells"), [("Him9", 0, 9), ("G19FRP", 2210, 9), ("Met10", 0, 16)]
)
def test_a_geostationary_pixel_has_its_size(site, satellite, scan, cells):
    row = f"{site.at(10.2, 10.2)},{scan},{scan},2025-01-08,410,{satellite},"
    (fire,) = site.read(
        site.write("longitude,latitude,scan,track,acq_date,acq_time,satellite,instrument", row)
    )
    assert len(fire.cells) == cells


def test_geostationary_confidence_is_a_class_or_a_share(site):
    given = [("G18", 10), ("Him9", 0.9), ("Him9", 0.2), ("Terra", 10)]
    rows = [
        f"{site.at(5 * k, 5)},.1,.1,2025-01-08,410,{name},{value}" for k, (name, value) in enumerate(given, 1)
    ]
    path = site.write("longitude,latitude,scan,track,acq_date,acq_time,satellite,confidence", *rows)
    assert site.burning(site.read(path, min_confidence=50)) == {1: {(5, 5), (10, 5)}}


def test_farsites_closed_lines_are_areas_less_their_enclaves(site):
    def ring(low, high):
        corners = np.array([(low, low), (high, low), (high, high), (low, high), (low, low)])
        return shapely.LineString((corners - 0.5) * 1000 + (site.west, site.south))

    pyogrio.raw.write(
        str(path := site.folder / "run_Perimeters.shp"),
        shapely.to_wkb([ring(9, 11), ring(5, 15), ring(12.4, 14.6)]),
        [np.array(["Expanding Fire", "Expanding Fire", "Enclave Fire"], object), np.array([60.0, 120, 120])],
        ["Fire_Type", "Elapsed_Mi"],
        geometry_type="LineString",
        crs=site.crs,
    )

    def block(low, high):
        return {(x, y) for x in range(low, high + 1) for y in range(low, high + 1)}

    assert site.burning(site.read(path, start="2025-01-08T04:00Z")) == {
        1: block(9, 11),
        2: block(5, 15) - block(13, 14),
    }
    with pytest.raises(bp.InputError, match="`start`"):
        site.read(path)


@pytest.mark.parametrize(
    "fields",
    [
        calfire(Updated="2025-01-06T01:00:00Z"),
        {"category": "Wildfire", "status": "Active", "status_updated_time": "2025-01-06T01:00Z"},
    ],
)
def test_an_incident_burns_for_as_long_as_it_is_listed(case, tmp_path, fields):
    for day in (6, 7, 8):
        geojson(
            tmp_path / f"feed/2025-01-0{day}T0400Z.json",
            (point(ON_L2), fields),
            (point((148.1, -35.7 - day / 50)), fields),
        )
    assert out(case, tmp_path / "feed", "2025-01-08T04:30Z") == ["L2"]


@pytest.mark.parametrize("status", ["Safe", "Under control", "Contained", "Patrolled"])
def test_word_that_a_fire_is_settled_does_not_light_it_again(case, tmp_path, status):
    for day, said in ((8, "Going"), (10, status)):
        listed = [(point(ON_L2), {"status": said}), (point(CLEAR), {"status": "Going"})]
        geojson(tmp_path / f"feed/2025-01-{day:02}T0600Z.json", *listed)
    assert out(case, tmp_path / "feed", "2025-01-08T06:30Z") == ["L2"]
    assert out(case, tmp_path / "feed") == []


@pytest.mark.parametrize("status", ["Not yet contained", "40% contained", "Unsafe", "Out of control"])
def test_a_status_that_only_sounds_settled(case, tmp_path, status):
    for day in (8, 10):
        geojson(tmp_path / f"feed/2025-01-{day:02}T0600Z.json", (point(ON_L2), {"status": status}))
    assert out(case, tmp_path / "feed") == ["L2"]


def test_of_an_unknown_source_only_plain_fire_burns_and_a_declaration_settles_the_rest(case, tmp_path):
    path = geojson(
        tmp_path / "2025-01-08T0600Z.json",
        (square(ON_L2), {"kind": "Fire perimeter", "crew": 1}),
        (square(ON_L4), {"kind": "Sector 7"}),
        (square(ON_L1), {"STATUS": "Evacuation Order"}),
    )
    fires = bp.read_fire(path, case)
    (warning,) = (note for note in fires.notes if note.startswith("Warning"))
    assert out(case, fires) == ["L2"] and "kind 'Sector 7'" in warning and "[[sources]]" in warning
    rules = [{"field": "kind", "values": ["sector 7"], "means": "fire"}]
    own = {"name": "Ours", "holds": "perimeters", "recognised_by": "crew", "rules": rules}
    assert out(township(tmp_path, sources=[own]), path) == ["L2", "L4"]


def test_a_users_own_source_in_the_case_file(tmp_path):
    source = """
        [[sources]]
        name = "Patrols"
        holds = "incidents"
        recognised_by = ["crew", "east"]
        time = "day"
        clock = "hhmm"
        time_zone = "Australia/Perth"
        date_order = "day-first"
        missing = ["?"]
        columns = { lon = "east", lat = "north" }
        rules = [{ field = "alight", values = true, means = "fire" }]
        otherwise = "no fire"
    """
    township(tmp_path)
    write(tmp_path / "case.toml", (tmp_path / "case.toml").read_text(), source)
    path = write(
        tmp_path / "patrols.csv",
        "crew,east,north,day,hhmm,logged,alight",
        "A,148.30,-35.395,08/01/2025,1400,2025-01-09,TRUE",
        "B,148.34,-35.62,08/01/2025,1400,2025-01-09,?",
    )
    results = bp.plan(bp.Planner(township(tmp_path)), path, out=tmp_path / "out")
    assert (out_now(results.summary), results.summary["time"]) == (["L2"], "2025-01-08T07:00:00Z")
    assert (
        bp.load_case(tmp_path / "out/settings.toml").settings.sources == township(tmp_path).settings.sources
    )
    write(path, path.read_text().replace("alight", "burning"))
    with pytest.raises(bp.InputError, match=r"'Patrols'.*no field alight"):
        bp.read_fire(path, township(tmp_path))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"holds": "smoke"}, "sources.holds"),
        ({"timezone": "UTC"}, "time_zone"),
        ({"rules": [{"field": "a", "values": "/(/", "means": "fire"}]}, "regular expression"),
    ],
)
def test_a_bad_declaration_is_refused(tmp_path, changes, cause):
    with pytest.raises(bp.InputError, match=cause):
        township(tmp_path, sources=[{"name": "Ours", "holds": "incidents", "recognised_by": "a"} | changes])


@pytest.mark.parametrize(
    "reference", [{"wkid": 4326}, {"wkid": 102100, "latestWkid": 3857}, {"wkid": 102100}]
)
def test_esri_json_is_its_geojson(case, tmp_path, reference):
    outer, hole, apart = (
        square(*each)["coordinates"][0] for each in ((ON_L2, 0.05), (ON_L2, 0.03), (CLEAR,))
    )
    moved = Transformer.from_crs(4326, 4326 if reference["wkid"] == 4326 else 3857, always_xy=True)
    rings = [[*map(list, moved.itransform(ring))] for ring in (hole, outer[::-1], apart[::-1])]
    item = {"attributes": {"poly_DateCurrent": SIX}, "geometry": {"rings": rings}}
    esri = write(tmp_path / "esri.json", json.dumps({"spatialReference": reference, "features": [item]}))
    shape = {"type": "MultiPolygon", "coordinates": [[outer, hole], [apart]]}
    plain = geojson(tmp_path / "plain.json", (shape, item["attributes"]))
    assert np.array_equal(*(bp.read_fire(each, case).maps[0].cells for each in (esri, plain)))


@pytest.mark.parametrize(
    "flag", [{"exceededTransferLimit": True}, {"properties": {"exceededTransferLimit": True}}]
)
def test_a_reply_that_is_cut_short_is_used_with_a_warning(case, tmp_path, flag):
    reply = json.loads(features((square(ON_L2), {"poly_DateCurrent": SIX}))) | flag
    fires = bp.read_fire(write(tmp_path / "a.json", json.dumps(reply)), case)
    assert out(case, fires) == ["L2"] and "exceededTransferLimit" in fires.notes[1]


def test_a_services_error_is_quoted(case, tmp_path):
    path = write(tmp_path / "a.json", json.dumps({"error": {"code": 498, "message": "Invalid token"}}))
    with pytest.raises(bp.InputError, match="498: Invalid token"):
        bp.read_fire(path, case)


@pytest.mark.parametrize(
    ("bad", "burns"),
    [("2020-04-05 02:30", True), ("2020-04-05 01:00 XYZ", False), ('"2020-04-05 01:00', False)],
)
def test_one_odd_row_never_loses_a_file(tmp_path, bad, burns):
    case = township(tmp_path, observations={"time_zone": "Australia/Sydney"})
    path = write(
        tmp_path / "a.csv", "lon,lat,time", f"148.34,-35.62,{bad}", "148.30,-35.395,2020-04-05 14:10"
    )
    fires = bp.read_fire(path, case)
    assert out(case, fires) == ["L2"] + ["L4"] * burns
    # The second 02:30 is 16:30 UTC.
    assert (fires.maps[0].time == datetime(2020, 4, 4, 17, tzinfo=UTC)) == burns


@pytest.mark.parametrize("cut", range(1, 16))
def test_a_time_that_is_cut_short_is_no_earlier_fire(case, tmp_path, cut):
    (path := tmp_path / "a.csv").write_text(
        "lon,lat,time\n148.05,-35.7,2020-01-14 04:10\n148.30,-35.395,2020-01-14 04:50"[:-cut]
    )
    fires = bp.read_fire(path, case)
    assert out(case, fires) == [] and "ends within this row" in fires.notes[1]


def test_no_file_in_a_folder_is_passed_over_in_silence(tmp_path):
    feed = firms(tmp_path / "feed/spots.csv", (CLEAR, "2020-01-04 0455")).parent
    write(
        feed / "stations.csv",
        "time,lon,lat,wind_kmh,wind_from_degrees",
        "2020-01-04 04:30,148.42,-35.41,30,315",
    )
    write(feed / "flares.csv", "lon,lat,time", "148.42,-35.41,2020-01-04 04:30")
    for name in ("spots.xml", "lone.dbf", ".part", "notes.pdf"):
        write(feed / name, "<metadata/>")
    case = township(tmp_path, observations={"fixed_spots": feed / "flares.csv"})
    taken = {row["file"]: row["taken_for"] for row in bp.check(case, feed)["observations"]["files"]}
    assert taken.keys() == {file.name for file in feed.iterdir()}
    assert [name for name, what in taken.items() if not what.startswith("not read")] == ["spots.csv"]
    assert "weather" in taken["stations.csv"] and "`observations.fixed_spots`" in taken["flares.csv"]
    assert out(case, feed) == []
