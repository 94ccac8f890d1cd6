import numpy as np
import pytest
from valley import at, blob, hotspots, line_risks, raster, valley

import bushfire_pyomo as bp

WEST, EAST = (40, 34), (40, 46)  # a pixel under each line


def members(folder, *arrivals, metres=1000):
    for index, member in enumerate(arrivals):
        values = np.full((80_000 // metres,) * 2, -1.0)
        for (north, east), minutes in member.items():
            values[north * 1000 // metres, east * 1000 // metres] = minutes
        raster(folder / "members" / f"{index}.tif", values, metres)
    return {"folder": str(folder / "members"), "time_unit": "minutes"}


@pytest.mark.parametrize("metres", [250, 1000, 2000])
def test_an_ensembles_risks_are_its_members_shares(tmp_path, metres):
    arrivals = {WEST: 30, EAST: 700}, {WEST: 180}, {WEST: 181}, {EAST: 1440}, {}
    results = bp.plan(bp.Planner(valley(ensemble=members(tmp_path, *arrivals, metres=metres))))
    lines = results.tables["lines"].set_index("id")
    assert (1 - lines.p_up).to_dict() == pytest.approx(
        {"west": 0.4, "west2": 0.4, "north": 0, "east": 0, "south": 0}
    )
    assert lines.loc["west"].filter(like="reached").tolist() == pytest.approx([0.6, 0.6, 0.6])
    assert lines.loc["east"].filter(like="reached").tolist() == pytest.approx([0, 0.2, 0.4])


def test_an_ensemble_counts_from_its_start_and_is_not_used_before(tmp_path):
    ensemble = members(tmp_path, {WEST: 200}, {WEST: 900}) | {"start": at(6)}
    case, fire = valley(ensemble=ensemble), hotspots(tmp_path, blob(2, 1) + blob(8, 1))
    assert line_risks(case, fire, at=at(6))["west"] == 0
    assert line_risks(case, fire)["west"] == 0.5
    assert line_risks(case, fire, at=at(3)).tolist() == line_risks(valley(), fire, at=at(3)).tolist()


def test_a_replay_refuses_an_ensemble_with_no_start(tmp_path):
    with pytest.raises(bp.InputError, match="--ensemble-start"):
        bp.fit(valley(ensemble=members(tmp_path, {WEST: 1})), hotspots(tmp_path, blob(2, 1)))


def test_the_unit_of_arrival_times_is_never_guessed(tmp_path):
    with pytest.raises(bp.InputError, match="--ensemble-unit"):
        valley(ensemble={"folder": members(tmp_path, {WEST: 1})["folder"]})


def test_a_burn_probability_raster_gives_the_cells_chances(tmp_path):
    values = np.zeros((80, 80))
    values[WEST], values[35:45, 46] = 0.25, 0.25
    path = raster(tmp_path / "chances.tif", values)
    risks = line_risks(valley(ensemble={"burn_probability": path}), None)
    assert risks["west"] == pytest.approx(0.25)
    assert 0.25 < risks["east"] < 1 - 0.75**10 - 0.1
    daily = bp.plan(bp.Planner(valley(ensemble={"burn_probability": path, "probability_hours": 24})))
    west = daily.tables["lines"].iloc[0]
    assert (west.p_up, west.p_reached_24h) == pytest.approx((0.75 ** (1 / 8), 0.25))
    with pytest.raises(bp.InputError, match="not per cent"):
        valley(ensemble={"burn_probability": raster(tmp_path / "percent.tif", 100 * values)})
