"""RTS-GMLC as a PyPSA network, made from its own CSVs and with none of this package's readers."""

import numpy as np
import pandas as pd
from common import data_file

THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
FIRST_HOUR = "2020-07-05"


def source(data, name):
    return pd.read_csv(data_file(data, f"networks/rts_gmlc/{name}.csv"))


def hourly(data, name, hours):
    table = source(data, f"DAY_AHEAD_{name}")
    times = pd.to_datetime(table[["Year", "Month", "Day"]]) + pd.to_timedelta(table.Period - 1, "h")
    return table.set_index(times).iloc[:, 4:].loc[FIRST_HOUR:].iloc[:hours]


def grid(data, hours):
    """The buses, lines and DC link, with each area's load shared out among its buses."""
    import pypsa

    network, buses, lines = pypsa.Network(), source(data, "bus"), source(data, "branch").set_index("UID")
    buses.index, load = buses["Bus ID"].astype(str), hourly(data, "regional_Load", hours)
    network.set_snapshots(load.index)
    network.add("Bus", buses.index, v_nom=1.0)
    ends = {"bus0": lines["From Bus"].astype(str), "bus1": lines["To Bus"].astype(str)}
    reactances = lines.X * lines["Tr Ratio"].replace(0, 1) / 100
    network.add("Line", lines.index, x=reactances, r=lines.R / 100, s_nom=lines["Cont Rating"], **ends)
    network.add("Link", "dc", bus0="113", bus1="316", p_nom=100, p_min_pu=-1)
    shares = buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")
    by_bus = load[buses.Area.astype(str)].set_axis(buses.index, axis=1) * shares
    network.add("Load", buses.index, bus=buses.index, p_set=by_bus)
    return network


def cost_segments(unit):
    """The MW of each of a thermal unit's four points, and the price of the MW up to each."""
    mw = np.array([unit[f"Output_pct_{k}"] for k in range(4)]) * unit["PMax MW"]
    rates = np.array([unit["HR_avg_0"], *(unit[f"HR_incr_{k}"] for k in (1, 2, 3))])
    return mw, rates * unit["Fuel Price $/MMBTU"] / 1000 + unit["VOM"]


def add_battery(network, **more):
    network.add(
        *("StorageUnit", "313_STORAGE_1"),
        **{"bus": "313", "p_nom": 50, "max_hours": 3, "efficiency_store": 0.85},
        **{"state_of_charge_initial": 75.0} | more,
    )


def linear_network(data, hours):
    """Every unit may fall to 0 MW, and a thermal one has its mean price at full output."""
    network, units = grid(data, hours), source(data, "gen").set_index("GEN UID")
    available = pd.concat(
        [hourly(data, f"{kind}_07-05_07-19", hours) for kind in ("hydro", "pv", "rtpv", "wind")], axis=1
    )
    thermal, free = units[units["Unit Type"].isin(THERMAL)], units.loc[available.columns]
    prices = [
        np.diff(mw, prepend=0) @ price / mw[-1]
        for mw, price in (cost_segments(unit) for _, unit in thermal.iterrows())
    ]
    ramps = (60 * thermal["Ramp Rate MW/Min"] / thermal["PMax MW"]).clip(upper=1)
    for chosen, more in (
        (thermal, {"marginal_cost": prices, "ramp_limit_up": ramps, "ramp_limit_down": ramps}),
        (free, {"p_max_pu": available / free["PMax MW"]}),
    ):
        buses = chosen["Bus ID"].astype(str)
        network.add("Generator", chosen.index, bus=buses, p_nom=chosen["PMax MW"], **more)
    add_battery(network)
    return network
