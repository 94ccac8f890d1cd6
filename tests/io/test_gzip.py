import gzip

import pytest

import bushfire_pyomo as bp


def test_a_gzipped_table_reads_as_it_is(tmp_path):
    path = tmp_path / "fire.csv.gz"
    path.write_bytes(gzip.compress("period,x,y\n1,8,9\n2,8,9\n2,9,9\n".encode("utf-16")))
    assert [len(fire.cells) for fire in bp.read_fire(path, bp.load_case("case9"))] == [1, 2]


def test_a_gzipped_file_that_is_cut_short_is_refused(tmp_path):
    path = tmp_path / "fire.csv.gz"
    path.write_bytes(gzip.compress(b"period,x,y\n1,8,9\n")[:-6])
    with pytest.raises(bp.InputError, match="cannot be unpacked"):
        bp.read_fire(path, bp.load_case("case9"))
