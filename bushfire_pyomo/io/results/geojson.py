"""Asset risks as GeoJSON, for GIS tools."""

from typing import Any

import pandas as pd

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.io.results.map_tables import drawn_assets
from bushfire_pyomo.io.results.risk_rows import REACHED

RISK_FILE = "risks.geojson"


def risk_geojson(results: Results) -> dict[str, Any]:
    """Each bus and line with its `risk` of being out: in the planned period, or the highest of a run."""
    if "risks" not in results.tables or not results.summary["map"]["geographic"]:
        raise InputError("GeoJSON needs a plan or a run whose buses have a longitude and a latitude.")
    risks = results.tables["risks"]
    lowest = risks.groupby(["kind", "id"]).p_up.min().to_dict()
    outages = results.tables.get("outages", pd.DataFrame(columns=["kind", "id", "period"]))
    lost = outages.groupby(["kind", "id"]).period.min().to_dict()
    warnings = risks.set_index(["kind", "id"]).filter(like=REACHED).to_dict()
    features = []
    for kind, table in (("bus", "map_buses"), ("line", "map_lines")):
        for id_, name, corners in drawn_assets(results.tables[table], "lon", "lat"):
            points = corners.tolist()
            p_up = lowest.get((kind, id_), 1.0)
            properties = {"kind": kind, "id": id_, "name": name, "p_up": p_up, "risk": 1 - p_up}
            properties |= {column: chances.get((kind, id_), 0.0) for column, chances in warnings.items()}
            if "outages" in results.tables:
                properties["lost_in_period"] = lost.get((kind, id_))
            geometry = (
                {"type": "Point", "coordinates": points[0]}
                if kind == "bus"
                else {"type": "LineString", "coordinates": points}
            )
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}
