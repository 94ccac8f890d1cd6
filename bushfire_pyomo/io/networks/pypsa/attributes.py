"""What becomes of each of PyPSA's input attributes.

One that is listed neither as used nor as having no effect is named in a note wherever it is set. So is any
that a later PyPSA adds.
"""

# The last version whose attributes are all known here.
KNOWN_VERSION = (1, 4)

_COMMITMENT = (
    "committable start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before "
    "down_time_before ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down p_init"
)
_LIFE = "active build_year lifetime"
_BRANCH = f"bus0 bus1 type x r b s_nom s_nom_extendable s_max_pu num_parallel {_LIFE}"
_PLANT = f"p_nom p_nom_extendable p_min_pu p_max_pu marginal_cost {_LIFE}"
USED = {
    "buses": "v_nom x y carrier v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    "loads": "bus p_set q_set sign active",
    "shunt_impedances": "bus g b sign active",
    "lines": f"{_BRANCH} length",
    "transformers": f"{_BRANCH} tap_ratio tap_position phase_shift",
    "links": f"bus0 bus1 efficiency p_set committable {_PLANT}",
    "generators": f"bus control carrier sign p_set q_set marginal_cost_quadratic {_PLANT} {_COMMITMENT}",
    "storage_units": (
        f"bus sign max_hours efficiency_store efficiency_dispatch inflow state_of_charge_initial "
        f"cyclic_state_of_charge {_PLANT}"
    ),
    "stores": f"bus sign e_nom e_nom_extendable e_min_pu e_max_pu e_initial e_cyclic marginal_cost {_LIFE}",
}

# Labels, what only building more would use, and what only an AC power flow would.
_OF_ALL = (
    "name type carrier control unit location weight q_set capital_cost overnight_cost discount_rate fom_cost "
    "terrain_factor " + " ".join(f"{x}_nom_{y}" for x in "pse" for y in ("mod", "min", "max", "set"))
)
NO_EFFECT = {
    kind: f"{_OF_ALL} {more}"
    for kind, more in (
        dict.fromkeys(USED, "")
        | {
            "lines": "g",
            "transformers": "g tap_side",
            "links": "length cyclic_delay",
            "generators": "efficiency",  # it counts only in global constraints, which have their own note
            "storage_units": "state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
            "stores": "e_initial_per_period e_cyclic_per_period",
        }
    ).items()
}

# Those that came after the oldest PyPSA that we support, with their defaults.
_MAINTENANCE = {
    "maintainable": 0.0,
    "maintenance_duration": 0.0,
    "maintenance_pu": 1.0,
    "maintenance_events": 1.0,
}
NEWER = {
    "generators": _MAINTENANCE,
    "links": _MAINTENANCE,
    "transformers": {"phase_shift_min": 0.0, "phase_shift_max": 0.0},
}
