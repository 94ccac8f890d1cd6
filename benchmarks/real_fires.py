"""Cells' skill on real fires, for docs/learning.md.

python benchmarks/real_fires.py --data DIR
"""

import argparse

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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    data = parser.parse_args().data
    snowy = bp.load_case(data_file(data, "nem/snowy.toml"))
    print(skills(snowy, data))
