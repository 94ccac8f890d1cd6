"""The chance that fire under an asset takes it out: a table of `kind,id,trip_chance`."""

from pathlib import Path

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.io.risks.by_asset import read_by_asset
from bushfire_pyomo.network.network import Network


def read_trip_chances(
    path: str | Path, network: Network, settings: Settings, notes: list[str]
) -> dict[tuple[str, str], float]:
    chances = read_by_asset(path, "trip_chance", network, settings, notes)
    notes.append(
        f"{Path(path).name} gives the trip chances of {len(chances):,} assets. "
        f"Any other has {settings.trip_chance:g}."
    )
    return chances
