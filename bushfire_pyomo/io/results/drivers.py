"""The outages that drive a plan, by the user's ids and names."""

from typing import Any

from bushfire_pyomo.dispatch.schedule import Driver
from bushfire_pyomo.network.network import Network


def driver_rows(network: Network, drivers: list[Driver]) -> list[dict[str, Any]]:
    buses, rows = len(network.buses), []
    for driver in drivers:
        assets = [(*network.buses, *network.branches)[asset] for asset in driver.assets]
        kinds = ["bus" if asset < buses else "line" for asset in driver.assets]
        labels = (
            asset.name or (asset.id if ":" in asset.id else f"{kind} {asset.id}")
            for asset, kind in zip(assets, kinds, strict=True)
        )
        rows.append(
            {
                "name": "; ".join(dict.fromkeys(labels)),
                "assets": [{"kind": kind, "id": asset.id} for asset, kind in zip(assets, kinds, strict=True)],
                "chance": driver.chance,
                "shed_mw": round(driver.shed_mw, 6) + 0.0,
                "blind_shed_mw": round(driver.blind_shed_mw, 6) + 0.0,
                "saving": driver.saving,
            }
        )
    return rows
