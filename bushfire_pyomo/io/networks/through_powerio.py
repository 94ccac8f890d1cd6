"""PowerWorld's binary cases and PSLF's EPC files, as far as powerio reads them soundly."""

import json
import math
import re
from collections import Counter
from typing import Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.psse.convert import draft_from_records
from bushfire_pyomo.io.networks.psse.rawx import raw_from_tables

Values = dict[str, Any]
_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
_AS_RAW = "Save the case as a PSS/E RAW file."
_REFUSED = {
    "transformers_3w": "three-winding transformers",
    "hvdc": "DC lines",
    "storage": "storage",
    "switches": "switches",
}
# Places on the second line of an EPC transformer.
_PRIMARY_KV, _SECONDARY_KV, _ANGLE, _FIXED_TAPS = 0, 1, 3, slice(17, 19)


def draft_from_pwb(content: bytes, notes: Notes) -> Draft:
    notes.say(
        "The PWB format is not published. Its costs, DC lines and interfaces are not read, so check the "
        "totals, or save the case as AUX or RAW."
    )
    return _draft(_parse(content, "pwb", notes), notes)


def draft_from_epc(text: str, notes: Notes) -> Draft:
    if re.search(r"(?im)^\s*(vs\s*)?(dc|vsc)\s+\w+\s+data\s*\[\s*[1-9]", text):
        raise InputError(f"its DC lines cannot be read from EPC. {_AS_RAW}")
    if not re.search(r"(?im)^\s*end\s*$", text):
        raise InputError("it has no closing `end`, so it is cut short or is no EPC file. Copy it again.")
    data = _parse(text.encode(), "pslf", notes)
    kv = {bus["id"]: bus["base_kv"] for bus in data["buses"]}
    for branch in data["branches"]:
        extras, name = branch["extras"], f"branch {branch['from']} to {branch['to']}"
        if extras.get("pslf_section_id", 1) != 1:
            raise InputError(f"{name} has several sections, which cannot be read from EPC. {_AS_RAW}")
        if branch["tap"]:
            _settle_transformer(branch, name, data["base_mva"], kv)
    return _draft(data, notes)


def _settle_transformer(branch: Values, name: str, base_mva: float, kv: dict[int, float]) -> None:
    """powerio converts from no base but the system's, and takes a fixed tap for the phase shift."""
    given = [_number(cell) for cell in branch["extras"].get("pslf_rhs_extra", ())] + [0.0] * _FIXED_TAPS.stop
    own_bases = branch["extras"].get("pslf_tbase", base_mva) != base_mva or any(
        given[place] and not math.isclose(given[place], kv[branch[end]], rel_tol=1e-6)
        for place, end in ((_PRIMARY_KV, "from"), (_SECONDARY_KV, "to"))
    )
    # Without the windings' voltages it is laid out as powerio itself writes it.
    from_pslf = bool(given[_PRIMARY_KV])
    if own_bases or (from_pslf and (given[_ANGLE] or set(given[_FIXED_TAPS]) - {0.0, 1.0})):
        raise InputError(
            f"{name} is a transformer with its own base, a fixed tap or a phase shift, which cannot be read "
            f"from EPC. {_AS_RAW}"
        )
    if from_pslf:
        branch["shift"] = 0.0


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _parse(content: bytes, format_name: str, notes: Notes) -> Values:
    import powerio

    try:
        module = powerio.parse(content, format=format_name, name="case")
        data: Values = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except powerio.PowerIOError as error:
        cause = str(error).rpartition("read error: ")[2]
        raise InputError(f"it cannot be read ({cause[:200]}). {_AS_RAW}") from None
    notes.say(*(f"powerio says: {each.message[:200]}." for each in module.diagnostics))
    for table, what in _REFUSED.items():
        if data[table]:
            raise InputError(f"its {what} cannot be read from this format. {_AS_RAW}")
    return data


def _draft(data: Values, notes: Notes) -> Draft:
    counts = Counter[object]()

    def numbered(*place: object) -> str:
        counts[place] += 1
        return str(counts[place])

    def at_bus(kind: str, field: str, each: Values) -> Values:
        return {"ibus": each["bus"], field: numbered(kind, each["bus"]), "stat": int(each["in_service"])}

    def ends(k: Values) -> Values:
        circuit = next((str(v) for key, v in k["extras"].items() if "circuit" in key.lower()), None)
        label = circuit or numbered("branch", k["from"], k["to"])
        return {"ibus": k["from"], "jbus": k["to"], "ckt": label, "stat": int(k["in_service"])}

    lines, transformers = ([k for k in data["branches"] if bool(k["tap"] or k["shift"]) == t] for t in (0, 1))
    tables = {
        "caseid": [{"sbase": data["base_mva"]}],
        "bus": [
            {"ibus": b["id"], "name": b["name"] or "", "baskv": b["base_kv"], "ide": _TYPES[b["kind"]]}
            | {"area": b["area"], "vm": b["vm"]}
            for b in data["buses"]
        ],
        "load": [at_bus("load", "loadid", e) | {"pl": e["p"], "ql": e["q"]} for e in data["loads"]],
        "fixshunt": [at_bus("shunt", "shntid", e) | {"gl": e["g"], "bl": e["b"]} for e in data["shunts"]],
        "generator": [
            at_bus("generator", "machid", g)
            | {
                "pg": g["pg"],
                "qt": g["qmax"],
                "qb": g["qmin"],
                "vs": g["vg"],
                "pt": g["pmax"],
                "pb": g["pmin"],
            }
            for g in data["generators"]
        ],
        "acline": [
            ends(k)
            | {"rpu": k["r"], "xpu": k["x"], "bpu": k["b"], "rate1": k["rate_a"], "rate2": k["rate_b"]}
            for k in lines
        ],
        "transformer": [
            ends(k)
            | {"cw": 1, "cz": 1, "r1_2": k["r"], "x1_2": k["x"], "windv1": k["tap"] or 1.0, "windv2": 1.0}
            | {"ang1": k["shift"], "wdg1rate1": k["rate_a"], "wdg1rate2": k["rate_b"]}
            for k in transformers
        ],
    }
    notes.say("The generators at each bus are numbered from 1, in the file's order.")
    return draft_from_records(raw_from_tables(tables, notes), notes)
