"""The columns by which a table names buses, lines and generators."""

from collections.abc import Collection

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.errors import listing
from bushfire_pyomo.io.tables.table import Columns, Table
from bushfire_pyomo.network.network import Network

BUS: Columns = {"bus": ["bus_id", "bus_i", "bus_number", "bus_num", "bus_no", "node", "node_id"]}
LINE: Columns = {"line": ["line_id", "branch", "branch_id"]}
GENERATOR: Columns = {"generator": ["generator_id", "gen", "gen_id", "unit_id"]}


def known_rows(table: Table, kind: str, ids: Collection[str], network: Network) -> Bools:
    """Which rows name one of `ids` in the column `kind`.

    Any other id is an error, unless it is that of an element out of service: taking a line out for a
    study should not mean editing every table that mentions it.
    """
    named = table.ids(kind)
    known = np.array([id_ in ids for id_ in named], bool)
    excused = np.array([id_ in network.left_out for id_ in named], bool) & known.any()
    table.require(known | excused, kind, unknown_id(kind, ids))
    if not known.all():
        table.assumed.append(left_out(table.path.name, kind, dict.fromkeys(named[~known])))
    return known


def unknown_id(kind: str, ids: Collection[str]) -> str:
    return f"is no {kind} in service in the network. Use its ids: {listing(ids)}."


def left_out(file_name: str, kind: str, ids: Collection[str]) -> str:
    return f"{file_name}: {kind} {listing(ids)} is unknown or out of service, and is left out."
