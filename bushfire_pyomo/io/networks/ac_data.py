"""What a DC network leaves out and an AC power flow needs, in MATPOWER's columns whatever the format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.matpower.case import MatpowerCase
from bushfire_pyomo.network.network import Network

Cells = dict[int, float]  # by MATPOWER's column


@dataclass(frozen=True)
class AcData:
    """The AC data of buses, branches and generators, by our ids. An absent element or column is 0."""

    bus: dict[str, Cells] = field(default_factory=dict)
    branch: dict[str, Cells] = field(default_factory=dict)
    gen: dict[str, Cells] = field(default_factory=dict)


def ac_tables(network: Network) -> tuple[Floats, Floats, Floats]:
    """MATPOWER's bus, branch and gen tables, with a row for each of the network's elements."""
    data = _of_case(network.source) if isinstance(network.source, MatpowerCase) else network.source
    if not isinstance(data, AcData):
        data = AcData()
        # With no types given, every unit holds its voltage.
        data.bus.update({unit.bus: {mp.BUS_TYPE: mp.PV} for unit in network.generators})
    return (
        _table("bus", data.bus, [bus.id for bus in network.buses]),
        _table("branch", data.branch, [line.id for line in network.lines]),
        _table("gen", data.gen, [unit.id for unit in network.generators]),
    )


def _of_case(case: MatpowerCase) -> AcData:
    bus, branch, gen = (
        [dict(enumerate(row)) for row in case.table(name)[:, : mp.WIDTHS[name]].tolist()]
        for name in ("bus", "branch", "gen")
    )
    return AcData(
        {f"{row[mp.BUS_I]:.0f}": row for row in bus},
        *({str(number): row for number, row in enumerate(rows, 1)} for rows in (branch, gen)),
    )


def _table(name: str, rows: Mapping[str, Cells], ids: Sequence[str]) -> Floats:
    table = np.zeros((len(ids), mp.WIDTHS[name]))
    for row, id_ in zip(table, ids, strict=True):
        cells = rows.get(id_, {})
        row[list(cells)] = list(cells.values())
    return table
