"""The lines, transformers and links of a PyPSA network."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from bushfire_pyomo.io.networks.ac_data import AcData
from bushfire_pyomo.io.networks.link_costs import priced
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pypsa.components import Component
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Line, Link

BASE_MVA = 100.0  # PyPSA's own is 1


def _with_per_unit_values(network: Any, pypsa: Any) -> Any:
    """A network of only the branches, with standard types applied. The user's own is left as it is."""
    probe = pypsa.Network()
    for kind in ("buses", "line_types", "transformer_types", "lines", "transformers"):
        probe.components[kind].static = network.components[kind].static.copy()
    probe.calculate_dependent_values()
    return probe


def lines(network: Any, pypsa: Any, ac: AcData, notes: Notes) -> Iterator[Line]:
    direct_current = network.components["buses"].static.carrier == "DC"
    prefixes = {"lines": "", "transformers": "transformer:"}
    parts = {kind: Component(network, kind, notes, prefix) for kind, prefix in prefixes.items()}
    probe = _with_per_unit_values(network, pypsa)
    for kind, part in parts.items():
        derived = probe.components[kind].static.loc[part.rows.index]
        # A transformer of a standard type takes its rating from the type.
        from_type = (part.rows["type"] != "") & (kind == "transformers")
        rating = part.capacity("s_nom").mask(from_type, derived.s_nom)
        if len(rating) and not rating.any():
            notes.say(f"No s_nom is given for the {kind}, so they have no limit.")
            rating += math.inf
        part.tell(rating == 0, "whose s_nom is 0 may carry nothing, as in PyPSA")
        rating *= part.constant("s_max_pu")
        part.tell_unmodelled("v_ang_min", "v_ang_max")
        for id_, row, limit in zip(part.ids(), derived.itertuples(), rating.tolist(), strict=True):
            if row.bus0 == row.bus1:
                notes.leave_out([id_], "Branches that join a bus to itself are left out")
                continue
            # In a DC grid the flows divide by resistance.
            impedance = row.r_pu_eff if direct_current[row.bus0] else row.x_pu_eff
            shift = getattr(row, "phase_shift", 0.0)
            if not impedance:
                notes.about([id_], "Branches whose reactance is 0 or blank join their buses solidly")
            if shift:
                notes.about([id_], "Transformers whose phase shift is applied, as in PyPSA's lpf")
            ac.branch[id_] = {
                mp.BR_R: row.r_pu * BASE_MVA,
                mp.BR_B: row.b_pu / BASE_MVA,
                mp.TAP: getattr(row, "tap_ratio", 1.0),
            }
            yield Line(id_, str(row.bus0), str(row.bus1), impedance * BASE_MVA, limit, shift)


def links(network: Any, notes: Notes) -> Iterator[Link]:
    part = Component(network, "links", notes, "link:")
    further = part.rows.filter(regex=r"^bus([2-9]|\d\d)$").fillna("") != ""
    part.refuse(
        further.any(axis=1), "a link with a third bus cannot be modelled. Keep only the electric network."
    )
    size, efficiency, fixed = part.capacity("p_nom"), part.constant("efficiency"), part.constant("p_set")
    part.refuse((efficiency <= 0) | (efficiency > 1), "give an efficiency above 0, and at most 1.")
    part.refuse(size == math.inf, "give a finite p_nom.")
    floor = part.constant("p_min_pu")
    floor = floor.mask(part.rows.committable.astype(bool), floor.clip(upper=0))
    low, high = fixed.fillna(size * floor), fixed.fillna(size * part.constant("p_max_pu"))
    part.tell((low < 0) & (efficiency < 1), "whose loss, as in PyPSA, is a gain when they reverse")
    part.tell_unmodelled(
        "marginal_cost_quadratic", "committable", "ramp_limit_up", "ramp_limit_down", "delay"
    )
    table = pd.DataFrame(
        {"low": low, "high": high, "loss": 1 - efficiency, "cost": part.constant("marginal_cost")}
    )
    for id_, row, values in zip(part.ids(), part.rows.itertuples(), table.itertuples(), strict=True):
        link = Link(id_, str(row.bus0), str(row.bus1), values.low, values.high, values.loss)
        yield priced(link, Polynomial(values.cost))
