"""The operator's table of statuses: `kind,id,in_service`."""

from pathlib import Path

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.forecast.statuses import InService
from bushfire_pyomo.io.risks.by_asset import ASSET_COLUMNS, listed_assets
from bushfire_pyomo.io.tables.table import read_table


def read_outages(path: str | Path, case: Case, notes: list[str]) -> InService:
    """Adds to `notes` what it read."""
    network = case.network
    table = read_table(path, {**ASSET_COLUMNS, "in_service": []}, settings=case.settings.tables)
    units = {unit.id: index for index, unit in enumerate(network.generators)}
    assets = listed_assets(
        table, {"bus": network.bus_index, "line": network.branch_index, "generator": units}
    )
    live = table.booleans("in_service")
    notes += [
        f"{table.path.name} has {(~live).sum():,} out of service and {live.sum():,} in. "
        "The map decides the rest.",
        *table.notes(),
    ]
    return dict(zip(assets, live.tolist(), strict=True))
