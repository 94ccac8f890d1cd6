"""A plan's contingencies in an operator's words: the same in the terminal, the report and the live page."""

from typing import Any

from bushfire_pyomo.errors import listing
from bushfire_pyomo.report.payoff_wording import Summary, Table, plan_verdict
from bushfire_pyomo.report.wording import amount, asset, chance, is_live, units_out

# A loss less likely than this is not called likely.
LIKELY = 0.001


def headline(plan: Summary) -> str:
    """Results of the releases before contingency analysis have only the plan's costs."""
    security = plan.get("security")
    if not security or not (security["insecure"] or plan["settings"]["security"] == "credible"):
        if shutoff := plan.get("shutoff"):
            left, shed = shutoff["risk_left"], amount(shutoff["shed_mw"])
            return f"A shutoff leaves {left:.0%} of the ignition risk, and sheds {shed} MW."
        return plan_verdict(plan)
    if not security["credible"]:
        return f"No contingency is credible. {plan_verdict(plan)}"
    if not security["insecure"]:
        return f"The plan is secure against {_credible(security)}, which costs {_price(security)}."
    worst = max(
        filter(_is_insecure, plan["contingencies"]),
        key=lambda row: row["chance"] * (row["worst_loading"] - 1),
    )
    remedy = f"Securing {_credible(security)} would cost {_price(security)}."
    if security["cannot_be_secured"]:
        remedy = f"No dispatch is secure against {listing(security['cannot_be_secured'], 3)}."
    return f"Losing {_loss(worst)} would load {_worst(worst)}. {remedy}"


def briefing(plan: Summary) -> list[tuple[str, str]]:
    """What is out, what is likely to go and when, what that would do, and what to do about it."""
    if "contingencies" not in plan:
        return []
    assets = [("bus", row) for row in plan["buses"]] + [
        ("line", row) for row in plan["lines"] + plan["links"]
    ]
    out = [asset(kind, row["id"]) for kind, row in assets if not row["up_now"]]
    out += [f"generator {unit['id']}" for unit in units_out(plan)]
    in_service = sorted((pair for pair in assets if is_live(pair[1])), key=lambda pair: pair[1]["p_up"])
    likely = [_chances(kind, row) for kind, row in in_service[:3] if 1 - row["p_up"] >= LIKELY]
    when = f"By {plan['time'][11:16]} UTC" if plan["time"] else "In this period"
    if not out and not plan["contingencies"]:
        return []
    return [
        ("Out now", f"{len(out):,} in all: {listing(out, 6)}." if out else "Nothing."),
        (
            "Likely to go",
            f"{when}: {', '.join(likely)}." if likely else f"Nothing has a chance of {LIKELY:.1%}.",
        ),
        (
            "What that would do",
            " ".join(_consequences(plan["contingencies"])) or "Nothing is overloaded or shed.",
        ),
        ("What to do", _advice(plan)),
    ]


def contingency_table(plan: Summary) -> Table:
    return ("Loss", "Chance", "Worst line", "Its loading", "Islands", "MW shed"), [
        (
            _short(row["name"]) + " *" * row["credible"],
            chance(row["chance"]),
            row["worst_line"] or "",
            f"{row['worst_loading']:.0%}" if row["worst_line"] else "",
            str(len(row["islands"]) or ""),
            amount(row["shed_mw"]),
        )
        for row in plan.get("contingencies", ())
    ]


def limits_table(plan: Summary) -> Table:
    return ("To be safe against", "Keep (MW)", "Planned", "Cost an hour"), [
        (
            _short(k["contingency"]),
            k["constraint"],
            amount(k["planned_mw"]),
            "" if k["cost"] is None else amount(k["cost"]),
        )
        for k in plan.get("flow_limits", ())
    ]


def constraints_table(plan: Summary) -> Table:
    return ("Constraint", "Value", "Dual"), [
        (row["name"], amount(row["value"]), "" if row["dual"] is None else amount(row["dual"]))
        for row in plan.get("constraints", ())
    ]


def what_follows(row: dict[str, Any]) -> str:
    loading = f"load {_worst(row)}" if row["overloaded_lines"] else "overload nothing"
    shedding = f"shed {amount(row['shed_mw'])} MW after redispatch" if row["shed_mw"] else "shed no load"
    return f"Losing {_loss(row)} would {loading}, and {shedding}."


def _consequences(rows: list[dict[str, Any]]) -> list[str]:
    """Of the loss with the most expected overload, and of the one with the most expected shedding."""
    overloads = [row["worst_loading"] - 1 if row["overloaded_lines"] else 0 for row in rows]
    harms = overloads, [row["shed_mw"] for row in rows]
    expected = (
        [harm * row["chance"] if harm > 0 else -1 for harm, row in zip(each, rows, strict=True)]
        for each in harms
    )
    return list(
        dict.fromkeys(
            what_follows(rows[each.index(max(each))]) for each in expected if max(each, default=-1) >= 0
        )
    )


def _advice(plan: Summary) -> str:
    security = plan["security"]
    moved = [unit for unit in plan["generators"] if abs(unit["p_mw"] - unit["blind_mw"]) > 0.01]
    moved.sort(key=lambda unit: -abs(unit["p_mw"] - unit["blind_mw"]))
    moves = (f"{asset('unit', unit['id'])} by {unit['p_mw'] - unit['blind_mw']:+,.1f} MW" for unit in moved)
    parts = [
        f"From the fire-blind dispatch, move {listing(moves, 3)}."
        if moved
        else "Keep the fire-blind dispatch."
    ]
    if security["cannot_be_secured"]:
        parts.append(f"No dispatch is secure against {listing(security['cannot_be_secured'])}.")
    elif security["insecure"]:
        cuts = sorted(security["flows"], key=lambda k: abs(k["secure_mw"]) - abs(k["flow_mw"]))
        holds = [
            f"{asset('line', k['line'])} to {amount(abs(k['secure_mw']))} MW "
            f"(planned: {amount(abs(k['flow_mw']))})"
            for k in cuts
            if abs(k["secure_mw"]) < abs(k["flow_mw"]) - 0.01
        ]
        how = f", which holds {listing(holds, 3)}" if holds else ""
        parts.append(f"That is insecure against {security['insecure']:,} of {_credible(security)}.")
        parts.append(f"To be secure, plan with --security credible{how}.")
    return " ".join(parts)


def _is_insecure(row: dict[str, Any]) -> bool:
    return bool(row["credible"] and row["overloaded_lines"])


def _credible(security: Summary) -> str:
    count = security["credible"]
    return "the one credible contingency" if count == 1 else f"the {count:,} credible contingencies"


def _price(security: Summary) -> str:
    if security["cost"] is None:
        return "an amount that there was no time to find"
    shed = f", with {amount(security['shed_mw'])} MW shed beforehand" if security["shed_mw"] > 1e-3 else ""
    return f"{amount(security['cost'])} an hour{shed}"


def _loss(row: dict[str, Any]) -> str:
    return f"{_short(row['name'])} ({chance(row['chance'])})"


def _worst(row: dict[str, Any]) -> str:
    return f"{asset('line', row['worst_line'])} to {row['worst_loading']:.0%} of its emergency rating"


def _short(name: str) -> str:
    parts = name.split(" + ")
    return name if len(parts) <= 4 else f"{' + '.join(parts[:3])} + {len(parts) - 3:,} more"


def _chances(kind: str, row: dict[str, Any]) -> str:
    later = (
        f"; {chance(row['p_reached_24h'])} that fire reaches it in 24 hours"
        if row.get("p_reached_24h")
        else ""
    )
    return f"{asset(kind, row['id'])} ({chance(1 - row['p_up'])}{later})"
