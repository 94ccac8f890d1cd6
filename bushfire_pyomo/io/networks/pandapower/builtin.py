"""pandapower's built-in networks, by name."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandapower import pandapowerNet

COMMON = (
    *("case5", "case9", "case14", "case24_ieee_rts", "case30", "case33bw", "case39", "case57"),
    *("case89pegase", "case118", "case_illinois200", "case300", "case1354pegase", "case2869pegase"),
    *("case9241pegase", "GBreducednetwork", "iceland", "mv_oberrhein", "example_multivoltage"),
)
# Named one by one, so that a case file can call nothing else. The two Kerber suburban networks that
# draw their cables at random are left out.
NAMES = (
    *COMMON,
    *("case4gs", "case6ww", "case11_iwamoto", "case_ieee30", "case145", "case1888rte", "case2848rte"),
    *("case3120sp", "case6470rte", "case6495rte", "case6515rte", "GBnetwork"),
    *("example_simple", "lv_schutterwald", "ieee_european_lv_asymmetric", "simple_four_bus_system"),
    *("simple_mv_open_ring_net", "panda_four_load_branch", "four_loads_with_branches_out"),
    *("create_cigre_network_hv", "create_cigre_network_mv", "create_cigre_network_lv"),
    *("create_dickert_lv_network", "create_synthetic_voltage_control_lv_network", "create_kerber_dorfnetz"),
    *(f"create_kerber_landnetz_{kind}_{number}" for kind in ("freileitung", "kabel") for number in (1, 2)),
    *(
        f"kb_extrem_{kind}{trafo}"
        for kind in ("landnetz_freileitung", "landnetz_kabel", "dorfnetz")
        for trafo in ("", "_trafo")
    ),
    *(f"kb_extrem_vorstadtnetz{trafo}_{number}" for trafo in ("", "_trafo") for number in (1, 2)),
)


def build(name: str) -> "pandapowerNet":
    import pandapower.networks

    return getattr(pandapower.networks, NAMES[NAMES.index(name)])()
