"""Turns a PowerWorld auxiliary file into a network, by way of PSS/E's tables, and adds its costs."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.powerworld.blocks import AuxObject, split_aux
from bushfire_pyomo.io.networks.powerworld.fields import FIELDS, Element, elements
from bushfire_pyomo.io.networks.psse.convert import draft_from_records
from bushfire_pyomo.io.networks.psse.rawx import raw_from_tables
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial
from bushfire_pyomo.network.elements import LonLat

Row = dict[str, Any]
_REFUSED = ("dctransmissionline", "vscdcline", "mtdcrecord", "dfacts")
_SAVE_AS_RAW = "Save the case from PowerWorld as a PSS/E RAW file, and give its costs in a table."


def draft_from_aux(text: str, notes: Notes) -> Draft:
    objects = split_aux(text)
    if not objects.get("bus"):
        raise InputError("it has no Bus data, so it is not a whole case. Save the complete network as AUX.")
    if refused := [kind for kind in _REFUSED if objects.get(kind)]:
        raise InputError(f"its {refused[0]} data would change the plan, but is not read. {_SAVE_AS_RAW}")
    base_mva = _base_mva(objects, text, notes)
    parts = {kind: elements(objects, kind, notes) for kind in FIELDS}
    _require_windings(objects.get("3wxformer", []), parts["branch"])
    notes.about(
        (
            kind
            for kind, each in objects.items()
            if each and kind not in (*FIELDS, "transformer", "3wxformer")
        ),
        "Objects that are not read: the plan lacks any equipment or limits in them",
    )
    kv = {bus.id: bus.number("nomkv") for bus in parts["bus"]}
    branches = [_branch(each, base_mva, kv, notes) for each in parts["branch"]]
    regulated = {unit.key[0] for unit in parts["gen"] if unit.flag("status", True)}
    tables = {
        "caseid": [{"sbase": base_mva}],
        "bus": [_bus(bus, bus.id in regulated) for bus in parts["bus"]],
        "load": [_load(each) for each in parts["load"]],
        "fixshunt": [
            *(_shunt(each, each.key[1], "mwnom", "mvarnom") for each in parts["shunt"]),
            *(
                _shunt(bus, "bus", "nomg", "nomb")
                for bus in parts["bus"]
                if bus.number("nomg") or bus.number("nomb")
            ),
        ],
        "generator": [_generator(each, notes) for each in parts["gen"]],
        "acline": [row for row in branches if "xpu" in row],
        "transformer": [row for row in branches if "xpu" not in row],
    }
    draft = draft_from_records(raw_from_tables(tables, notes), notes)
    machines, places = {unit.id: unit for unit in parts["gen"]}, _places(parts)
    return replace(
        draft,
        buses=tuple(replace(bus, lon_lat=places.get(bus.id)) for bus in draft.buses),
        units=tuple(replace(unit, cost=_cost(machines[unit.id])) for unit in draft.units),
    )


def _base_mva(objects: Mapping[str, list[AuxObject]], text: str, notes: Notes) -> float:
    """powerio writes it in a comment."""
    options = [each.values for kind in objects if kind.startswith("sim_solution") for each in objects[kind]]
    stated = [each.get("mvabase") for each in options] + re.findall(r"(?m)^// baseMVA (\S+)", text)
    stated += [
        list(each.values())[-1] for each in options if each.get("variablename", "").lower() == "mvabase"
    ]
    given = Element("option", ("MVABase",))
    given.values = dict(zip(["value"], filter(None, stated), strict=False))
    if not given.values:
        notes.say("The file gives no MVABase, so it is taken as 100.")
    return given.number("value", 100.0)


def _require_windings(transformers: list[AuxObject], branches: list[Element]) -> None:
    """A whole case lists each winding as a branch to the star bus."""
    ends = {bus for branch in branches for bus in branch.key[:2]}
    for each in transformers:
        if not ends & {each.values.get(name) for name in ("busnumstar", "busidentifier:3", "busnum3w:3")}:
            raise InputError(f"a three-winding transformer has no branches to its star bus. {_SAVE_AS_RAW}")


def _bus(bus: Element, regulated: bool) -> Row:
    slack = bus.flag("slack", bus.values.get("cat", "").lower() == "slack")
    live = bus.flag("status", bus.values.get("cat", "").lower() not in ("disconnected", "dead"))
    return {
        "ibus": int(bus.id),
        "name": bus.values.get("name", ""),
        "baskv": bus.number("nomkv"),
        "ide": 4 if not live else 3 if slack else 2 if regulated else 1,
        "area": bus.number("areanumber", 1),
        "vm": bus.number("vpu", 1.0),
    }


def _at_bus(element: Element) -> Row:
    return {"ibus": int(element.key[0]), "stat": int(element.flag("status", True))}


def _load(load: Element) -> Row:
    by_parts = "smw" in load
    return _at_bus(load) | {
        "loadid": load.key[1],
        "pl": load.number("smw" if by_parts else "mw", None),
        "ql": load.number("smvar" if by_parts else "mvar"),
        "ip": load.number("imw") * by_parts,
        "yp": load.number("zmw") * by_parts,
        "dgenp": load.number("distmwinput"),
        "dgenm": int(load.flag("diststatus", False)),
    }


def _shunt(element: Element, id_: str, mw: str, mvar: str) -> Row:
    return _at_bus(element) | {"shntid": id_, "gl": element.number(mw), "bl": element.number(mvar)}


def _generator(unit: Element, notes: Notes) -> Row:
    if unit.flag("status", True):
        if not unit.flag("agc", True):
            notes.about([unit.id], "Generators that are not on AGC are dispatched like any other")
        if not unit.flag("enforcemwlimit", True):
            notes.about([unit.id], "Generators whose limits are not enforced in PowerWorld keep to them")
    return _at_bus(unit) | {
        "machid": unit.key[1],
        "pg": unit.number("mwsetpoint"),
        "qt": unit.number("mvarmax", 9999),
        "qb": unit.number("mvarmin", -9999),
        "vs": unit.number("voltset", 1.0),
        "pt": unit.number("mwmax", None),
        "pb": unit.number("mwmin"),
    }


def _branch(branch: Element, base_mva: float, kv: Mapping[str, float], notes: Notes) -> Row:
    start, end, circuit = branch.key
    for applies, description in (
        (not branch.flag("monitor", True), "Branches that are not monitored keep their limits"),
        (branch.number("impcorrtable"), "Transformers whose impedance correction table is not applied"),
        (branch.values.get("xfauto", "no").lower() != "no", "Transformers whose control is not run"),
    ):
        notes.about([branch.id] * bool(applies), description)
    row = _at_bus(branch) | {"jbus": int(end), "ckt": circuit}
    rates = branch.number("limitmvaa"), branch.number("limitmvab")
    if "xxfbase" in branch and not ("x" in branch and "tap" in branch):
        # On the transformer's own bases, between its fixed taps.
        own = [
            branch.number(f"xfnomkvbase{side}") / kv[bus] if kv.get(bus) else 0.0
            for side, bus in (("from", start), ("to", end))
        ]
        near = (branch.number("tapxfbase", 1) + branch.number("tapfixedfrom", 1) - 1) * (own[0] or 1.0)
        far = branch.number("tapfixedto", 1) * (own[1] or 1.0)
        if far <= 0:
            raise InputError(f"branch {branch.id}: its fixed tap is {far:g}. Give a ratio above 0.")
        scale = base_mva / (branch.number("xfmvabase") or base_mva) * far**2
        r, x, tap = branch.number("rxfbase") * scale, branch.number("xxfbase") * scale, near / far
    else:
        r, x, tap = branch.number("r"), branch.number("x", None), branch.number("tap", 1) or 1.0
    shift = branch.number("phase")
    if tap != 1 or shift or "x" not in branch:
        winding = {"windv1": tap, "windv2": 1.0, "ang1": shift, "wdg1rate1": rates[0], "wdg1rate2": rates[1]}
        return row | winding | {"cw": 1, "cz": 1, "r1_2": r, "x1_2": x, "mag1": branch.number("g")}
    row |= {"rpu": r, "xpu": x, "bpu": branch.number("b"), "gi": branch.number("g")}
    return row | {"rate1": rates[0], "rate2": rates[1], "bp": branch.flag("bypass", False)}


def _cost(unit: Element) -> Cost | None:
    model, fixed = unit.values.get("costmodel", "").lower(), unit.number("fixedcost")
    factor, shift = unit.number("costmultiplier", 1.0), unit.number("costshift")
    with at(f"generator {unit.id}"):
        if model.startswith("piecewise"):
            return _bid_curve(unit.subdata.get("bidcurve", ""), fixed, factor, shift)
        if model == "none" or not (model or "iob" in unit):
            return None
        if model not in ("", "cubic") or unit.number("iod"):
            raise InputError("its cost is cubic, or of an unknown model. Give it as piecewise linear.")
        fuel = unit.number("fuelcost", 1.0)
        return Polynomial(
            (fuel * unit.number("iob") + unit.number("variableom") + shift) * factor,
            fuel * unit.number("ioc") * factor,
            fuel * unit.number("ioa") + fixed,
        )


def _bid_curve(text: str, fixed: float, factor: float, shift: float) -> Cost:
    """Each price holds from its MW up to the next. The fixed cost is that at the first."""
    try:
        numbers = [float(each) for each in text.replace(",", " ").split()]
        bids = list(zip(numbers[::2], numbers[1::2], strict=True))
        points = [(bids[0][0], fixed)]
    except (ValueError, IndexError):
        raise InputError("its BidCurve is not pairs of MW and price. Save it with its sub-data.") from None
    for (mw, price), (upto, _) in pairwise([*bids, (bids[-1][0] + 1, math.nan)]):
        points.append((upto, points[-1][1] + (price + shift) * factor * (upto - mw)))
    return Piecewise(tuple(dict.fromkeys(points)))


def _places(parts: Mapping[str, list[Element]]) -> dict[str, LonLat]:
    substations, places = {each.id: each for each in parts["substation"]}, {}
    for bus in parts["bus"]:
        source = bus if "latitude" in bus else substations.get(bus.values.get("subnumber", ""), bus)
        lon, lat = source.number("longitude"), source.number("latitude")
        if (lon or lat) and abs(lon) <= 360 and abs(lat) <= 90:
            places[bus.id] = lon, lat
    return places
