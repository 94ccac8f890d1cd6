import json
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.vector.feature import simple_parts
from bushfire_pyomo.io.vector.read import read_vector

# On the central meridian of UTM zone 55, easting is 500 km and longitude is 147°.
UTM_LINE = shapely.LineString([(500_000, 6_000_000), (500_000, 6_100_000)])
SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]
KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Monday</name><TimeStamp><when>2020-01-06T01:00:00Z</when></TimeStamp>
<Placemark><name>A</name><ExtendedData><Data name="size"><value>3</value></Data></ExtendedData>
<Polygon><outerBoundaryIs><LinearRing><coordinates>0,0,9 2,0,9 2, 2,9 0,2,9</coordinates></LinearRing>
</outerBoundaryIs><innerBoundaryIs><LinearRing><coordinates>.5,.5 1.5,.5 1.5,1.5 .5,1.5</coordinates>
</LinearRing></innerBoundaryIs></Polygon></Placemark></Folder>
<Folder><name>Tuesday</name><Placemark><Point><coordinates>147,-35</coordinates></Point></Placemark></Folder>
</Document></kml>"""


def write_layer(path, crs="EPSG:32755", **options):
    shapes, names = shapely.to_wkb([UTM_LINE]), np.array(["Tumut"], object)
    pyogrio.raw.write(path, shapes, [names], ["name"], crs=crs, geometry_type="LineString", **options)
    return path


def read_geometry(folder, geometry):
    path = folder / "one.geojson"
    path.write_text(json.dumps({"type": "Feature", "properties": None, "geometry": geometry}))
    return read_vector(path)[0].geometry


def assert_is_the_utm_line(features):
    (feature,) = features
    assert feature.fields == {"name": "Tumut"}
    corners = shapely.get_coordinates(feature.geometry)
    np.testing.assert_allclose(corners, [(147, -36.1447), (147, -35.2431)], atol=1e-3)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
def test_projected_files_come_back_in_lon_lat(tmp_path, suffix):
    assert_is_the_utm_line(read_vector(write_layer(tmp_path / f"line{suffix}")))


def test_zipped_shapefile_in_a_subfolder(tmp_path):
    write_layer(tmp_path / "line.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in tmp_path.glob("line.*"):
            archive.write(file, f"export/{file.name.upper()}")
        archive.writestr("__MACOSX/export/._line.shp", "resource fork")
    assert_is_the_utm_line(read_vector(tmp_path / "all.zip"))


@pytest.mark.parametrize("name", ["fire!.gpkg", "fire #2?.gpkg", "a;b 100%.gpkg"])
def test_a_name_is_not_taken_for_a_url(tmp_path, name):
    assert_is_the_utm_line(read_vector(write_layer(tmp_path / "line.gpkg").rename(tmp_path / name)))


@pytest.mark.parametrize("name", ["line.gpkg", "line.shp", "line.dbf", "line.shx", "line.prj"])
@pytest.mark.filterwarnings("ignore")
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = write_layer(tmp_path / ("line.gpkg" if name == "line.gpkg" else "line.shp"))
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 2 // 3])
    with pytest.raises(InputError, match="line"):
        read_vector(path)


def test_an_unknown_type_is_named(tmp_path):
    with pytest.raises(InputError, match="unknown type 'POINT'"):
        read_geometry(tmp_path, {"type": "POINT", "coordinates": [1, 2]})


def test_every_layer_is_read(tmp_path):
    for layer in ("north", "south"):
        write_layer(tmp_path / "two.gpkg", layer=layer)
    assert [feature.layer for feature in read_vector(tmp_path / "two.gpkg")] == ["north", "south"]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_missing_crs_is_refused(tmp_path, suffix):
    with pytest.raises(InputError, match="no coordinate reference system"):
        read_vector(write_layer(tmp_path / f"line{suffix}", crs=None))


@pytest.mark.parametrize("name", ["fire.kml", "fire.kmz"])
def test_kml_folders_holes_fields_and_inherited_times(tmp_path, name):
    (tmp_path / "fire.kml").write_text(KML)
    with zipfile.ZipFile(tmp_path / "fire.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    first, second = read_vector(tmp_path / name)
    assert first.fields == {"name": "A", "timestamp": "2020-01-06T01:00:00Z", "size": "3"}
    assert (first.layer, first.geometry.area) == ("Monday", 3)
    assert (second.layer, second.fields, second.geometry) == ("Tuesday", {}, shapely.Point(147, -35))


def test_nested_collections_and_invalid_polygons_survive(tmp_path):
    bow_tie = {"type": "Polygon", "coordinates": [[[0, 0], [2, 2], [2, 0], [0, 2]]]}
    sliver = {"type": "Polygon", "coordinates": [[[5, 5], [6, 5]]]}
    inner = {"type": "GeometryCollection", "geometries": [bow_tie, sliver]}
    empty = {"type": "GeometryCollection", "geometries": []}
    geometry = read_geometry(tmp_path, {"type": "GeometryCollection", "geometries": [inner, empty]})
    assert geometry.is_valid and geometry.area == 2
    assert [part.geom_type for part in simple_parts(geometry)] == ["Polygon", "Polygon", "LineString"]


def test_overlap_within_a_multipolygon_is_no_hole(tmp_path):
    shifted = [[x + 1, y] for x, y in SQUARE]
    assert read_geometry(tmp_path, {"type": "MultiPolygon", "coordinates": [[SQUARE], [shifted]]}).area == 6


@pytest.mark.parametrize(("position", "cause"), [([-35, 147], "swapped"), ([5e5, 6e6], "true CRS")])
def test_geojson_that_is_not_lon_lat(tmp_path, position, cause):
    with pytest.raises(InputError, match=f"feature 1.*{cause}"):
        read_geometry(tmp_path, {"type": "Point", "coordinates": position})


@pytest.mark.parametrize("suffix", [".vrt", ".geojson", ".gpkg", ".shp", ".kml", ".zip"])
def test_a_virtual_file_is_not_followed(tmp_path, suffix):
    source = f"<SrcDataSource>{write_layer(tmp_path / 'line.gpkg')}</SrcDataSource>"
    path = tmp_path / f"virtual{suffix}"
    path.write_text(f'<OGRVRTDataSource><OGRVRTLayer name="line">{source}</OGRVRTLayer></OGRVRTDataSource>')
    with pytest.raises(InputError, match="virtual"):
        read_vector(path)


def test_a_link_in_kml_is_refused_not_dropped(tmp_path):
    (tmp_path / "a.kml").write_text("<kml><NetworkLink><Link><href>b.kml</href></Link></NetworkLink></kml>")
    with pytest.raises(InputError, match="NetworkLink"):
        read_vector(tmp_path / "a.kml")


def test_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "big.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", " " * 5000)
    with pytest.raises(InputError, match="unpacked size"):
        read_vector(tmp_path / "big.kmz")


KINDS = st.sampled_from(["Point", "LineString", "Polygon", "MultiPolygon", "GeometryCollection", "Feature"])
ATOMS = st.none() | st.integers(-3, 3) | st.floats() | st.text(max_size=2)
RINGS = st.lists(st.lists(st.lists(st.integers(0, 3), min_size=2, max_size=3), max_size=6), max_size=3)
DOCUMENTS = st.recursive(
    ATOMS | RINGS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.fixed_dictionaries(
            {"type": KINDS, "coordinates": inner}, optional=dict.fromkeys(["geometries", "properties"], inner)
        )
    ),
    max_leaves=8,
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(DOCUMENTS | st.fixed_dictionaries({"type": st.just("Polygon"), "coordinates": RINGS}))
def test_any_geometry_is_valid_or_refused(tmp_path_factory, geometry):
    try:
        assert read_geometry(tmp_path_factory.getbasetemp(), geometry).is_valid
    except InputError as error:
        assert "one.geojson" in str(error)
