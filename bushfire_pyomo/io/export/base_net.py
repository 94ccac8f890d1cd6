"""A network as a pandapower net, before any plan is put in. Column `plan_id` holds our ids."""

import copy
import math

import numpy as np
import pandapower as pp

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.io.networks.ac_data import ac_tables
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.pandapower.injections import CONSUMER_TABLES
from bushfire_pyomo.io.networks.pandapower.private import empty_net, pi_models
from bushfire_pyomo.io.networks.pandapower.units import UNIT_TABLES
from bushfire_pyomo.network.network import Network

ID = "plan_id"
BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance", "switch", "dcline")
UNRATED = 99_999.0  # pandapower's figure for no limit, in kA or MVA
# pandapower divides by each reactance.
_LEAST_REACTANCE_PU = 1e-8
_UNKNOWN_KV = 100.0
# The share by which pandapower's default T model may change a transformer's reactance.
_T_MODEL_TOLERANCE = 1e-5


def base_net(network: Network) -> pp.pandapowerNet:
    if isinstance(network.source, pp.pandapowerNet):
        return _copied(network, network.source)
    return _Builder(network).build()


def _copied(network: Network, source: pp.pandapowerNet) -> pp.pandapowerNet:
    net = copy.deepcopy(source)
    pp.reset_results(net)
    net.bus[ID] = net.bus.index.astype(str)
    for table in (*BRANCH_TABLES, *UNIT_TABLES):
        net[table][ID] = np.array([f"{table}:{index}" for index in net[table].index], object)
    net.shunt[ID] = ""
    _balance_phases(net)
    _consumers_to_units(network, net)
    _move_magnetising_to_shunts(network, net)
    return net


def _balance_phases(net: pp.pandapowerNet) -> None:
    """`rundcpp` passes over asymmetric elements, so each becomes the sum of its phases."""
    for table, create in (("asymmetric_load", pp.create_loads), ("asymmetric_sgen", pp.create_sgens)):
        rows = net[table][net[table].in_service]
        if len(rows):
            p_mw = rows.p_a_mw + rows.p_b_mw + rows.p_c_mw
            q_mvar = rows.q_a_mvar + rows.q_b_mvar + rows.q_c_mvar
            create(net, rows.bus.values, p_mw.values, q_mvar.values, scaling=rows.scaling.values, name=table)
            net[table]["in_service"] = False


def _consumers_to_units(network: Network, net: pp.pandapowerNet) -> None:
    """A load or storage unit that the plan dispatches becomes a static generator."""
    for unit in network.generators:
        table, _, index = unit.id.partition(":")
        if table in CONSUMER_TABLES:
            row = net[table].loc[int(index)]
            added = pp.create_sgen(
                net, row.bus, 0.0, -row.q_mvar * row.scaling, name=row["name"], controllable=True
            )
            net.sgen.loc[added, ID] = unit.id
            net[table].loc[int(index), "in_service"] = False
    # A unit that the case takes out of service is still on in the user's net.
    for table in UNIT_TABLES:
        net[table].loc[net[table][ID].isin(network.left_out), "in_service"] = False
    for table in CONSUMER_TABLES:
        left_out = [f"{table}:{index}" in network.left_out for index in net[table].index]
        net[table].loc[left_out, "in_service"] = False


def _move_magnetising_to_shunts(network: Network, net: pp.pandapowerNet) -> None:
    """Makes the π model explicit where it matters, so that a plain `rundcpp` gives the plan's flows."""
    live = net.trafo.index[net.trafo[ID].isin(network.branch_index)]
    for id_, model in pi_models(net, {"trafo": live}).items():
        if abs(model.reactance * model.charging) / 4 > _T_MODEL_TOLERANCE:
            index = int(id_.removeprefix("trafo:"))
            net.trafo.loc[index, "i0_percent"] = 0.0
            ends = net.trafo.loc[index, ["hv_bus", "lv_bus"]].to_numpy(int)
            _add_charging(net, ends[:1], ends[1:], np.array([model.charging]), np.array([model.tap]), [id_])


def _add_charging(
    net: pp.pandapowerNet, starts: Ints, ends: Ints, pu: Floats, taps: Floats, ids: list[str]
) -> None:
    """A shunt at each end of each transformer. They carry its id, and go out of service with it."""
    for buses, susceptance in ((starts, pu / taps**2), (ends, pu)):
        added = pp.create_shunts(
            net, buses, -susceptance / 2 * net.sn_mva, vn_kv=net.bus.vn_kv[buses].values, name="charging"
        )
        net.shunt.loc[added, ID] = ids


class _Builder:
    """The builder of a net from MATPOWER's columns, with ends, taps and shifts as the file has them."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.net = empty_net(sn_mva=network.base_mva)
        self.bus, self.branch, self.gen = ac_tables(network)
        self.kv = np.where(self.bus[:, mp.BASE_KV] > 0, self.bus[:, mp.BASE_KV], _UNKNOWN_KV)
        # pandapower wants one voltage set point at a bus. As in MATPOWER, the last unit's counts.
        self.set_point = np.where(self.bus[:, mp.VM] > 0, self.bus[:, mp.VM], 1.0)
        stated = self.gen[:, mp.VG] > 0
        self.set_point[network.generator_buses[stated]] = self.gen[stated, mp.VG]

    def build(self) -> pp.pandapowerNet:
        self._buses()
        self._branches()
        self._units()
        self._links()
        for table in ("bus", *BRANCH_TABLES, *UNIT_TABLES):
            self.net[table][ID] = self.net[table]["name"]
        return self.net

    def _buses(self) -> None:
        net, buses, bus = self.net, self.network.buses, self.bus
        pp.create_buses(net, len(buses), self.kv, name=[each.id for each in buses])
        limited = bus[:, mp.VMAX] > 0
        net.bus["min_vm_pu"] = np.where(limited, bus[:, mp.VMIN], np.nan)
        net.bus["max_vm_pu"] = np.where(limited, bus[:, mp.VMAX], np.nan)
        load = self.network.load_mw
        if (at := np.flatnonzero((load != 0) | (bus[:, mp.QD] != 0))).size:
            pp.create_loads(net, at, load[at], bus[at, mp.QD])
        shunt = np.array([each.shunt_mw for each in buses])
        if (at := np.flatnonzero((shunt != 0) | (bus[:, mp.BS] != 0))).size:
            pp.create_shunts(net, at, -bus[at, mp.BS], shunt[at], vn_kv=self.kv[at])
        net.shunt[ID] = ""

    def _branches(self) -> None:
        net, lines, base = self.net, self.network.lines, self.network.base_mva
        ids = np.array([line.id for line in lines], object)
        start, end = self.network.ends[: len(lines)].T
        r, b = self.branch[:, mp.BR_R], self.branch[:, mp.BR_B]
        tap = np.where(self.branch[:, mp.TAP] == 0, 1.0, self.branch[:, mp.TAP])
        x = np.array([line.reactance_pu or _LEAST_REACTANCE_PU for line in lines]) / tap
        shift = np.array([line.shift_degrees for line in lines])
        rating = np.array([line.rating_mw for line in lines])
        rated = np.isfinite(rating)
        plain = (tap == 1) & (shift == 0) & (self.kv[start] == self.kv[end])
        if (at := np.flatnonzero(plain)).size:
            kv = self.kv[start[at]]
            ohms = kv**2 / base
            pp.create_lines_from_parameters(
                net,
                start[at],
                end[at],
                length_km=1.0,
                r_ohm_per_km=r[at] * ohms,
                x_ohm_per_km=x[at] * ohms,
                c_nf_per_km=b[at] / ohms / (2 * math.pi * net.f_hz) * 1e9,
                max_i_ka=np.where(rated[at], rating[at] / (math.sqrt(3) * kv), UNRATED),
                name=ids[at],
            )
        if (at := np.flatnonzero(~plain)).size:
            mva = np.where(rated[at], rating[at], UNRATED)
            # The from-bus is always the "hv" side, so that no sign changes.
            pp.create_transformers_from_parameters(
                net,
                start[at],
                end[at],
                sn_mva=mva,
                vn_hv_kv=self.kv[start[at]] * tap[at],
                vn_lv_kv=self.kv[end[at]],
                vkr_percent=100 * r[at] * mva / base,
                vk_percent=100 * np.copysign(np.hypot(r[at], x[at]) * (1 + 1e-15), x[at]) * mva / base,
                pfe_kw=0.0,
                i0_percent=0.0,
                shift_degree=shift[at],
                name=ids[at],
            )
        if (at := np.flatnonzero(~plain & (b != 0))).size:
            _add_charging(net, start[at], end[at], b[at], tap[at], ids[at].tolist())

    def _units(self) -> None:
        units, buses = self.network.generators, self.network.generator_buses
        columns = {
            "name": np.array([unit.id for unit in units], object),
            "min_p_mw": np.array([unit.min_mw for unit in units]),
            "max_p_mw": np.array([unit.max_mw for unit in units]),
            "min_q_mvar": self.gen[:, mp.QMIN],
            "max_q_mvar": self.gen[:, mp.QMAX],
        }
        holds_voltage = self.bus[buses, mp.BUS_TYPE] > mp.PQ
        if (at := np.flatnonzero(holds_voltage)).size:
            chosen = {name: values[at] for name, values in columns.items()}
            pp.create_gens(self.net, buses[at], 0.0, self.set_point[buses[at]], controllable=True, **chosen)
        if (at := np.flatnonzero(~holds_voltage)).size:
            chosen = {name: values[at] for name, values in columns.items()}
            pp.create_sgens(self.net, buses[at], 0.0, self.gen[at, mp.QG], controllable=True, **chosen)

    def _links(self) -> None:
        for link in self.network.links:
            start, end = self.network.bus_index[link.from_bus], self.network.bus_index[link.to_bus]
            set_points = self.set_point[start], self.set_point[end]
            pp.create_dcline(
                self.net, start, end, 0.0, 0.0, 0.0, *set_points, name=link.id, max_p_mw=link.max_mw
            )
