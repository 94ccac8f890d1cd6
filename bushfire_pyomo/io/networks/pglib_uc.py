"""A unit commitment instance in the JSON of IEEE PES's pglib-uc, as a network of one bus."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Piecewise, Polynomial
from bushfire_pyomo.network.elements import Bus

BUS = "1"
# The library's model may miss neither load nor reserve, so missing them must never pay.
SETTINGS = {"period_minutes": 60.0, "shed_cost": 1e6}
KEYS = ("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators")


def is_pglib_uc(text: str) -> bool:
    return '"thermal_generators"' in text and '"pandapowerNet"' not in text


def draft_from_pglib_uc(text: str, notes: Notes) -> Draft:
    try:
        return _draft(json.loads(text), notes)
    except InputError:
        raise
    except KeyError as missing:
        raise InputError(f"it lacks {missing}, which pglib-uc's files have. Add it.") from None
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(f"it is not JSON as pglib-uc writes it ({error}). Correct it.") from None


def _draft(instance: dict[str, Any], notes: Notes) -> Draft:
    hours = int(instance["time_periods"])
    notes.about([key for key in instance if key not in KEYS], "Keys that are not read")

    def series(values: Any, name: str) -> np.ndarray:
        numbers = np.array(values, float)
        if numbers.ndim != 1 or not 0 < hours <= len(numbers) or not np.isfinite(numbers).all():
            raise InputError(f"{name} needs a number for each of the {hours} time_periods. Correct it.")
        if (numbers < 0).any():
            raise InputError(f"{name} has a negative value. Give 0 or more.")
        return numbers[:hours]

    units, shares = [], {}
    for name, row in instance["thermal_generators"].items():
        with at(f"generator {name}"):
            try:
                units.append(_thermal(name, row))
            except KeyError as missing:
                raise InputError(f"it lacks {missing}. Add it.") from None
    for name, row in instance.get("renewable_generators", {}).items():
        low, high = (
            series(row[f"power_output_{end}"], f"generator {name}") for end in ("minimum", "maximum")
        )
        if (low > high).any():
            raise InputError(f"generator {name}: the minimum is above the maximum. Correct one.")
        shares[name] = high / (high.max() or 1.0)
        least = float((low[high > 0] / shares[name][high > 0]).min(initial=high.max()))
        if not np.allclose(least * shares[name], low):
            notes.about([name], "Generators whose minimum is lowered, to follow their maximum")
        units.append(Unit(name, BUS, least, float(high.max()), Polynomial(0.0), 0.0, "", (math.inf,) * 2))
    load, reserve = series(instance["demand"], "demand"), series(instance["reserves"], "reserves")
    notes.say(
        "In a pglib-uc instance, only hourly ramps limit a thermal unit's reserve, and renewables hold none."
    )
    index = pd.to_timedelta(np.arange(hours), "h")
    return Draft(
        (Bus(BUS, float(load[0])),),
        (),
        tuple(units),
        (),
        100.0,
        (BUS,),
        notes,
        load_mw=pd.DataFrame({BUS: load}, index),
        availability=pd.DataFrame(shares, index) if shares else None,
        reserve_mw=pd.DataFrame({BUS: reserve}, index),
        settings=SETTINGS,
    )


def _thermal(name: str, row: dict[str, Any]) -> Unit:
    least, most, up, down, start, stop = (
        float(row[key])
        for key in (
            *("power_output_minimum", "power_output_maximum", "ramp_up_limit", "ramp_down_limit"),
            *("ramp_startup_limit", "ramp_shutdown_limit"),
        )
    )
    points = tuple(
        dict.fromkeys((float(each["mw"]), float(each["cost"])) for each in row["piecewise_production"])
    )
    on = bool(row["unit_on_t0"])
    commitment = Commitment(
        float(row["time_up_minimum"]),
        float(row["time_down_minimum"]),
        start_costs=tuple(sorted((float(each["lag"]), float(each["cost"])) for each in row["startup"]))
        or ((0, 0),),
        # The library's ramps hold through a start and a stop as well.
        start_mw=min(start, least + up),
        stop_mw=min(stop, least + down),
        must_run=bool(row["must_run"]),
        initial_on=on,
        initial_hours=float(row["time_up_t0" if on else "time_down_t0"]),
    )
    cost = Piecewise(points) if len(points) > 1 else Polynomial(0.0, constant=points[0][1])
    return Unit(name, BUS, least, most, cost, most, "", (up, down), float(row["power_output_t0"]), commitment)
