import pytest
from support import FIVE_BUS

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.cases.load import load_case
from bushfire_pyomo.io.risks.by_asset import read_risk


def risk(tmp_path, text):
    (tmp_path / "risk.csv").write_text(text)
    return read_risk(tmp_path / "risk.csv", load_case(FIVE_BUS))


def test_buses_and_lines_may_share_an_id(tmp_path):
    read = risk(tmp_path, "Kind;ID;P up\nBus;2;0,5\nLINE;2,0;25%\n")
    assert read == {("bus", "2"): 0.5, ("line", "2"): 0.25}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("bus,6,1", "'6' is no bus"),
        ("line,7,1", "'7' is no line"),
        ("tower,1,1", "Write bus or line"),
        ("bus,1,1\nbus,1.0,0", "line 3.*twice"),
        ("bus,1,50", "above 1"),
        ("bus,1,-0.1", "below 0"),
        ("bus,1,nan", "no value"),
    ],
)
def test_bad_risks_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        risk(tmp_path, "kind,id,p_up\n" + rows)
