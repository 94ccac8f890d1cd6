import pytest
from support import FIVE_BUS

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.cases.load import load_case


def case_with(tmp_path, rows):
    (tmp_path / "costs.csv").write_text("Bus ID,Shed cost\n" + rows)
    return load_case(FIVE_BUS, shed_costs=tmp_path / "costs.csv")


def test_buses_left_out_are_noted(tmp_path):
    case = case_with(tmp_path, '2,"$15,000.00"\n')
    assert case.shed_costs == {"2": 15000}
    assert any("which cost 1000" in note for note in case.notes)


@pytest.mark.parametrize(
    ("rows", "message"), [("2,5\n9,5", "no bus"), ("2,5\n2,6", "twice"), ("2,0", "free")]
)
def test_bad_costs_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        case_with(tmp_path, rows)
