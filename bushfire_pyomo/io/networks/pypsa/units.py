"""The generators of a PyPSA network."""

import math

import numpy as np
import pandas as pd

from bushfire_pyomo.io.networks.notes import at
from bushfire_pyomo.io.networks.pypsa.components import Component
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.io.tables.values import column_key
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial

# The carriers, or the ends of the names, that models give to a generator which stands for unserved load.
_SHEDDING = r"(?:loadshed(?:ding)?|shedding|lostload|voll|unserved(?:energy|load)?|unmet(?:demand|load)?)$"


def take_shedding(part: Component, load_mw: pd.DataFrame) -> dict[str, float]:
    """Takes out the generators that stand for unserved load, and gives their costs by bus.

    Left in, they would hide shedding, and go on serving a bus that the fire has cut off.
    """
    rows = part.rows
    if rows.empty:
        return {}
    carriers, names = (
        rows.carrier.astype(str).map(column_key),
        rows.index.map(column_key).to_series(index=rows.index),
    )
    named = carriers.str.contains(_SHEDDING) | names.str.contains(_SHEDDING) | (carriers == "load")
    costs = part.series("marginal_cost") / rows.sign
    named &= (rows.sign > 0) & (costs.min() > 0)
    most = (part.series("p_max_pu") * rows.p_nom * rows.sign).to_numpy()
    whole = (most + 1e-6 >= load_mw[rows.bus].to_numpy()).all(axis=0) | rows.p_nom_extendable
    plain = (
        (costs.nunique() == 1)
        & ~part.series("marginal_cost_quadratic").any()
        & ~part.series("p_min_pu").any()
    )
    taken = named & whole & plain
    part.tell(
        named & ~taken,
        "that stand for shedding, but for part of a load or at a varying cost, stay generators, "
        "so their output is not counted as shed",
    )
    part.drop(
        taken, "that stand for shedding give their buses' shed cost, for no more than the load there, and"
    )
    return costs.iloc[0][taken].groupby(rows.bus[taken].astype(str)).min().to_dict()


def generators(
    part: Component, snapshot_hours: float, step_hours: float
) -> tuple[list[Unit], pd.DataFrame, pd.DataFrame]:
    """The units, and by snapshot the share of each maximum that varies and the rise in each cost that does.

    `snapshot_hours` is a snapshot's weighting, and `step_hours` the time from one to the next.
    """
    rows, size, fixed = part.rows, part.capacity("p_nom"), part.series("p_set")
    floor = part.series("p_min_pu")
    committable = rows.committable.astype(bool)
    part.tell(
        committable,
        "that are committable have a minimum, and costs to start and stand by, only with --commit",
    )
    while_on = (floor.min() * size).where(floor.min() > 0, 0.0)
    floor.loc[:, committable] = floor.loc[:, committable].clip(upper=0)
    part.tell(fixed.notna().any(), "with a p_set are held there")
    # 0 times an infinite p_nom is 0.
    bounds = [
        fixed.fillna((share * size).where(share != 0, 0.0)) * rows.sign
        for share in (floor, part.series("p_max_pu"))
    ]
    low, high = np.minimum(*bounds), np.maximum(*bounds)
    varies = (high.nunique() > 1) & (high.min() >= 0) & (high.max() < math.inf)
    most = high.iloc[0].mask(varies, np.maximum(high.max(), size * rows.sign))
    shares = (high / most).loc[:, varies]
    # The model scales a unit's minimum by the same share as its maximum.
    scale = shares.reindex(columns=rows.index, fill_value=1.0)
    least = (low / scale.where(scale > 0)).min().mask(~varies, low.iloc[0]).fillna(0.0).clip(upper=most)
    exact = np.isclose(least * scale, low).all(axis=0) & np.isclose(most * scale, high).all(axis=0)
    part.tell(pd.Series(~exact) & varies.to_numpy(), "whose minimum is lowered, to follow their maximum")
    part.tell(pd.Series(~exact) & ~varies.to_numpy(), "whose limits are held at those of the first snapshot")
    linear = part.series("marginal_cost") / rows.sign
    data = _commitments(
        part, committable & (least == 0) & (rows.sign == 1), while_on.clip(upper=most), size, step_hours
    )
    hourly = [
        (part.constant(f"ramp_limit_{way}") * size * rows.sign.abs() / step_hours).fillna(math.inf)
        for way in ("up", "down")
    ]
    table = pd.DataFrame(
        {
            "bus": rows.bus.astype(str),
            "least": least,
            "most": most,
            "linear": linear.iloc[0],
            "quadratic": part.constant("marginal_cost_quadratic") / rows.sign**2,
            "ramp": part.constant("ramp_limit_up") * size * rows.sign.abs() / (6 * snapshot_hours),
            "up": hourly[0],
            "down": hourly[1],
            "initial": rows.p_init * rows.sign if "p_init" in rows else math.nan,
        }
    )
    units = []
    for id_, row in zip(part.ids(), table.itertuples(), strict=True):
        with at(f"generator {id_}"):
            cost = _curve(part, row.Index, size[row.Index]) or Polynomial(row.linear, row.quadratic)
        ramp, initial = (value if math.isfinite(value) else None for value in (row.ramp, row.initial))
        ramps = (row.up, row.down) if min(row.up, row.down) < math.inf else None
        commitment = data.get(row.Index)
        if commitment and not commitment.initial_on:
            initial = None
        units.append(Unit(id_, row.bus, row.least, row.most, cost, ramp, "", ramps, initial, commitment))
    curved = rows.index[[isinstance(unit.cost, Piecewise) for unit in units]]
    rises = (linear - linear.iloc[0]).loc[:, linear.nunique() > 1].drop(columns=curved, errors="ignore")
    return units, shares.rename(columns=str), rises.rename(columns=str)


def _curve(part: Component, name: str, size: float) -> Cost | None:
    """Each piece has the marginal cost of the breakpoint at its upper end."""
    curves = part.curves.get("marginal_cost")
    if curves is None or name not in curves or (points := curves[name].dropna()).empty:
        return None
    points = points.astype(float).sort_values("p_pu")
    mw = points.p_pu.to_numpy() * size
    costs = np.cumsum(np.diff(mw, prepend=mw[0]) * points.marginal_cost.to_numpy())
    return Piecewise(tuple(zip((mw * part.rows.sign[name]).tolist(), costs.tolist(), strict=True)))


def _commitments(
    part: Component, switchable: pd.Series, minimum: pd.Series, size: pd.Series, step_hours: float
) -> dict[object, Commitment]:
    """PyPSA counts times in snapshots. A unit that was neither up nor down is off, and free to start."""
    if not switchable.any():
        return {}
    part.tell(
        switchable & (part.series("p_min_pu").nunique() > 1),
        "that are committable have their lowest p_min_pu",
    )
    names = (
        *("min_up_time", "min_down_time", "up_time_before", "down_time_before"),
        *("start_up_cost", "shut_down_cost", "stand_by_cost", "ramp_limit_start_up", "ramp_limit_shut_down"),
    )
    table = pd.DataFrame({name: part.constant(name) for name in names}).fillna(math.inf)
    return {
        row.Index: Commitment(
            row.min_up_time * step_hours,
            row.min_down_time * step_hours,
            start_costs=((0.0, row.start_up_cost),),
            stop_cost=row.shut_down_cost,
            start_mw=min(row.ramp_limit_start_up, 1.0) * size[row.Index],
            stop_mw=min(row.ramp_limit_shut_down, 1.0) * size[row.Index],
            initial_on=row.up_time_before > 0,
            initial_hours=(row.up_time_before or row.down_time_before or math.inf) * step_hours,
            min_mw=float(minimum[row.Index]),
            standby_cost=row.stand_by_cost,
        )
        for row in table[switchable].itertuples()
    }
