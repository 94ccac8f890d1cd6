"""Cells' skill on real fires, and the Snowy replay, for docs/learning.md and docs/choosing-a-model.md.

python benchmarks/real_fires.py --data DIR
"""

import argparse
import tempfile
import time

import numpy as np
from common import data_file, table

import bushfire_pyomo as bp

FIRES = {
    "Snowy Mountains perimeters": "snowy_progression.geojson",
    "MODIS, 29 December 2019 to 5 January 2020": "firms_modis_7d_2019-12-29_2020-01-05.csv",
    "MODIS archive, from August 2019": "fire_archive_M6_96619_crop.csv",
}


def skills(case, data):
    rows = []
    for title, name in FIRES.items():
        fire = bp.read_fire(data_file(data, f"fires/{name}"), case)
        scores = [bp.fit(case, fire, forecast=forecast).summary["skill"] for forecast in ("moore", "reach")]
        rows.append(
            [
                title,
                f"{scores[0]['ignitions']:,}",
                *(f"{s[kind]:.3f}" for kind in ("log", "brier") for s in scores),
            ]
        )
    return table(
        ["Fire", "ignitions", "log, `moore`", "log, `reach`", "Brier, `moore`", "Brier, `reach`"], rows
    )


def replays(case):
    rows = []
    for model in ("nodal", "recourse"):
        marks = [time.perf_counter()]
        with tempfile.TemporaryDirectory() as folder:
            planner = bp.Planner(case, model=model, forecast="reach")
            results = bp.run(
                planner, out=folder, progress=lambda *_, marks=marks: marks.append(time.perf_counter())
            )
            lines = results.tables["risks"].query("kind == 'line' and up_before")
        plan, blind = results.summary["physical"]["plan"], results.summary["physical"]["blind"]
        taken = f"{np.diff(marks).mean():.1f} s; {np.diff(marks).max():.1f} s"
        rows.append(
            [
                f"`{model}`",
                f"{plan['cost']:,.0f}",
                f"{plan['cost'] / blind['cost'] - 1:+.1%}",
                f"{plan['shed_mwh']:,.1f}",
                taken,
            ]
        )
    rows.insert(0, ["`blind`", f"{blind['cost']:,.0f}", "", f"{blind['shed_mwh']:,.1f}", ""])
    return (
        table(["Plan", "physical cost", "against `blind`", "unserved MWh", "a period: mean; slowest"], rows)
        + f"\n\nThe fire itself disconnected {results.summary['physical']['disconnected_mwh']:,.0f} MWh. "
        + f"The risks add up to {(1 - lines.p_up).sum():.0f} line losses; {(~lines.up_after).sum()} happened."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    data = parser.parse_args().data
    snowy = bp.load_case(data_file(data, "nem/snowy.toml"))
    print(skills(snowy, data), end="\n\n", flush=True)
    print(replays(snowy))
