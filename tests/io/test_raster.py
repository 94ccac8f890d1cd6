import pytest

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.raster import open_raster

ASCII_GRID = "ncols {0}\nnrows {0}\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1 2\n3 -9\n"
VIRTUAL = """<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Int32" band="1">
<SimpleSource><SourceFilename relativeToVRT="1">grid.asc</SourceFilename></SimpleSource>
</VRTRasterBand></VRTDataset>"""


@pytest.fixture
def grid(tmp_path):
    path = tmp_path / "grid.asc"
    path.write_text(ASCII_GRID.format(2))
    return path


def test_ascii_grid(grid):
    with open_raster(grid) as raster:
        assert raster.read(1, masked=True).tolist() == [[1, 2], [3, None]]


@pytest.mark.parametrize("name", ["virtual.vrt", "virtual.tif", "virtual.asc"])
def test_a_virtual_raster_is_not_followed(grid, name):
    grid.with_name(name).write_text(VIRTUAL)
    with pytest.raises(InputError, match=name), open_raster(grid.with_name(name)):
        pass


@pytest.mark.parametrize("name", ["grid.asc.msk", "GRID.ASC.OVR"])
def test_a_virtual_sidecar_is_not_followed(grid, name):
    grid.with_name(name).write_text(VIRTUAL)
    with pytest.raises(InputError, match=name), open_raster(grid):
        pass


def test_size_is_refused_from_the_header(grid):
    grid.write_text(ASCII_GRID.format(30_000))
    with pytest.raises(InputError, match="900,000,000"), open_raster(grid):
        pass


def test_a_short_file_fails_clearly_when_read(grid):
    grid.write_text(ASCII_GRID.format(5))
    with pytest.raises(InputError, match="cannot be read as a raster"), open_raster(grid) as raster:
        raster.read(1)


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="Check the path"), open_raster(tmp_path / "absent.tif"):
        pass
