"""The lines, transformers and links of a PyPSA network."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bushfire_pyomo.io.networks.ac_data import AcData
from bushfire_pyomo.io.networks.link_costs import priced
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pypsa.components import Component, PypsaModel
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import LINK_VALUES, Line, Link, LonLat

BASE_MVA = 100.0  # PyPSA's own is 1
LONGEST_CHAIN = 3


def _with_per_unit_values(network: Any, pypsa: Any) -> Any:
    """A network of only the branches, with standard types applied. The user's own is left as it is."""
    probe = pypsa.Network()
    for kind in ("buses", "line_types", "transformer_types", "lines", "transformers"):
        probe.components[kind].static = network.components[kind].static.copy()
    probe.calculate_dependent_values()
    return probe


def lines(model: PypsaModel, pypsa: Any, ac: AcData, notes: Notes) -> tuple[tuple[Line, ...], pd.DataFrame]:
    """The lines and transformers, and by snapshot the ratings that vary."""
    network, found, varying = model.network, [], {}
    direct_current = network.components["buses"].static.carrier == "DC"
    prefixes = {"lines": "", "transformers": "transformer:"}
    parts = {kind: Component(model, kind, notes, prefix) for kind, prefix in prefixes.items()}
    probe = _with_per_unit_values(network, pypsa)
    for kind, part in parts.items():
        typed = part.rows["type"] != ""
        part.drop(
            (part.rows.num_parallel == 0).where(typed, part.rows.x == math.inf).astype(bool),
            "with no circuit",
        )
        derived = probe.components[kind].static.loc[part.rows.index]
        # A transformer of a standard type takes its rating from the type.
        from_type = (part.rows["type"] != "") & (kind == "transformers")
        rating = part.capacity("s_nom").mask(from_type, derived.s_nom)
        if len(rating) and not rating.any():
            notes.say(f"No s_nom is given for the {kind}, so they have no limit.")
            rating += math.inf
        part.tell(rating == 0, "whose s_nom is 0 may carry nothing, as in PyPSA")
        shares, paths = part.series("s_max_pu"), _paths(part, network.components["shapes"].static)
        part.refuse((shares < 0).any(), "give an s_max_pu of 0 or more.")
        ratings = (shares * rating).where(shares != 0, 0.0)
        changing = ratings.nunique() > 1
        shifts = part.constant("phase_shift") if kind == "transformers" else {}
        for id_, row, limit in zip(part.ids(), derived.itertuples(), ratings.iloc[0].tolist(), strict=True):
            if row.bus0 == row.bus1:
                notes.leave_out([id_], "Branches that join a bus to itself are left out")
                continue
            # In a DC grid the flows divide by resistance.
            impedance = row.r_pu_eff if direct_current[row.bus0] else row.x_pu_eff
            shift = row.phase_shift if from_type[row.Index] else shifts.get(row.Index, 0.0)
            if not impedance:
                notes.about([id_], "Branches whose reactance is 0 or blank join their buses solidly")
            if shift:
                notes.about(
                    [id_],
                    "Transformers whose phase shift is applied, though PyPSA 1.2's optimize ignores it",
                )
            ac.branch[id_] = {
                mp.BR_R: row.r_pu * BASE_MVA,
                mp.BR_B: row.b_pu / BASE_MVA,
                mp.TAP: getattr(row, "tap_ratio", 1.0),
            }
            if changing[row.Index]:
                varying[id_] = ratings[row.Index]
            ends, path = (str(row.bus0), str(row.bus1)), paths.get(row.Index, ())
            found.append(Line(id_, *ends, impedance * BASE_MVA, limit, float(shift), path=path))
    return tuple(found), pd.DataFrame(varying)


def _paths(part: Component, shapes: pd.DataFrame) -> dict[object, tuple[LonLat, ...]]:
    """From the network's shapes, or a column `geometry` of WKT, in longitude and latitude."""
    own = (
        shapes[shapes["component"].isin([part.title[:-1]]) & shapes["idx"].isin(part.rows.index)]
        if len(shapes)
        else shapes
    )
    paths, column = {}, part.rows.get("geometry", pd.Series()).dropna()
    for name, given in [*zip(own["idx"], own["geometry"], strict=True), *column.items()]:
        if isinstance(given, str) and not given.strip():
            continue
        shape = shapely.from_wkt(given, on_invalid="ignore") if isinstance(given, str) else given
        if isinstance(shape, shapely.MultiLineString):
            shape = shapely.line_merge(shape)
        points = shapely.get_coordinates(shape) if isinstance(shape, shapely.LineString) else np.empty((0, 2))
        if len(points) > 1 and (np.abs(points) <= (180, 90)).all():
            paths[name] = tuple((lon, lat) for lon, lat in points.tolist())
        else:
            part.notes.about(
                part.ids([name]), f"{part.title} whose geometry is not one line in degrees, and is not used"
            )
    return paths


def links(model: PypsaModel, plenty_mw: float, notes: Notes) -> tuple[list[Link], pd.DataFrame]:
    """The links, each with its widest limits, and by snapshot the `LINK_VALUES` of those that vary."""
    part = Component(model, "links", notes, "link:")
    further = part.rows.filter(regex=r"^bus([2-9]|\d\d)$").fillna("") != ""
    part.refuse(
        further.any(axis=1), "a link with a third bus cannot be modelled. Keep only the electric network."
    )
    efficiency, fixed = part.constant("efficiency"), part.series("p_set")
    part.refuse((efficiency <= 0) | (efficiency > 1), "give an efficiency above 0, and at most 1.")
    # Enough to come through the least efficient chain of so many links.
    size = part.capacity("p_nom", plenty_mw / efficiency.nsmallest(LONGEST_CHAIN).prod())
    floor, committable = part.series("p_min_pu"), part.rows.committable.astype(bool)
    floor.loc[:, committable] = floor.loc[:, committable].clip(upper=0)
    low, high = fixed.fillna(floor * size), fixed.fillna(part.series("p_max_pu") * size)
    cost, forced = part.series("marginal_cost"), (low.max() > 0) | (high.min() < 0)
    part.tell(
        forced & ((low.nunique() > 1) | (high.nunique() > 1)),
        "that must carry power, and whose limits vary, are held at those of the first snapshot",
    )
    part.tell((low.min() < 0) & (efficiency < 1), "whose loss, as in PyPSA, is a gain when they reverse")
    part.tell_unmodelled("committable")
    found, varying = [], dict[tuple[str, str], pd.Series]()
    for id_, row in zip(part.ids(), part.rows.itertuples(), strict=True):
        values = pd.DataFrame(
            dict(zip(LINK_VALUES, (each[row.Index] for each in (low, high, cost)), strict=True))
        )
        if forced[row.Index]:
            values = values.assign(min_mw=values.min_mw.iloc[0], max_mw=values.max_mw.iloc[0])
        if (values.nunique() > 1).any():
            varying |= {(id_, name): values[name] for name in LINK_VALUES}
        limits = float(values.min_mw.min()), float(values.max_mw.max())
        link = Link(id_, str(row.bus0), str(row.bus1), *limits, float(1 - efficiency[row.Index]))
        found.append(priced(link, Polynomial(float(values.cost_per_mwh.iloc[0]))))
    return found, pd.DataFrame(varying)
