"""The cost of shedding load, bus by bus: a table of `bus,shed_cost`."""

from pathlib import Path

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.io.tables.element_ids import BUS, known_rows
from bushfire_pyomo.io.tables.table import read_table
from bushfire_pyomo.network.network import Network

COLUMNS = {**BUS, "shed_cost": ["shed_cost_per_mwh", "shed_cost_mwh", "voll", "vcr", "cost"]}


def read_shed_costs(
    path: str | Path, network: Network, settings: Settings, notes: list[str]
) -> dict[str, float]:
    table = read_table(path, COLUMNS, settings=settings.tables)
    buses, costs = table.ids("bus", unique=True), table.numbers("shed_cost")
    table.require(costs > 0, "shed_cost", "would make shedding free. Give a cost per MWh above 0.")
    known = known_rows(table, "bus", network.bus_index, network)
    by_bus = dict(zip(buses[known], costs[known].tolist(), strict=True))
    notes += table.notes()
    if others := sum(bus.load_mw > 0 and bus.id not in by_bus for bus in network.buses):
        notes.append(
            f"{table.path.name} lacks {others:,} buses with load, which cost {settings.shed_cost:g}."
        )
    return by_bus
