"""What a plan buys, and what a run shows of that, in words: the same in the terminal and in the report."""

from collections.abc import Callable, Sequence
from typing import Any

from bushfire_pyomo.report.wording import amount, asset, chance

Summary = dict[str, Any]
Table = tuple[tuple[str, ...], Sequence[tuple[str, ...]]]


def plan_verdict(plan: Summary) -> str:
    extra = plan["generation_cost"] - plan["blind_generation_cost"]
    cost = "The generation cost is that of the fire-blind plan."
    if abs(extra) > 1e-4:
        way = "more" if extra > 0 else "less"
        cost = f"Generation costs {amount(abs(extra))} an hour {way} than in the fire-blind plan."
    # Results stored by the first release have no figures for the fire-blind plan under the risks.
    if plan.get("blind_expected_cost") is None:
        return cost
    shed, blind_shed = plan["expected_shed_mw"], plan["blind_expected_shed_mw"]
    saving = plan["blind_expected_cost"] - plan["objective"]
    if abs(saving) <= 1e-7 * abs(plan["objective"]) and abs(shed - blind_shed) < 1e-6:
        return cost
    compared = (
        "as in that plan" if amount(shed) == amount(blind_shed) else f"in place of {amount(blind_shed)}"
    )
    return (
        f"{cost} Expected shedding is {amount(shed)} MW {compared}, "
        f"and expected cost is {amount(abs(saving))} an hour {'lower' if saving > 0 else 'higher'}."
    )


def drivers_table(plan: Summary) -> Table:
    return ("Outage", "Chance", "MW shed, this plan", "MW shed, fire-blind", "Saved an hour"), [
        (d["name"], chance(d["chance"]), *(amount(d[key]) for key in ("shed_mw", "blind_shed_mw", "saving")))
        for d in plan.get("drivers", ())
    ]


def binding_table(plan: Summary) -> Table:
    # Under n-1 an outage is a line's id, and otherwise a contingency's name.
    lines = {line["id"] for line in plan["lines"]}
    return ("Limit", "After the loss of", "Flow (MW)", "Rating (MW)"), [
        ("reserve", asset("line", k["outage"]), "", "")
        if k["line"] is None
        else (
            asset("line", k["line"]),
            asset("line", k["outage"]) if k["outage"] in lines else k["outage"],
            amount(k["flow_mw"]),
            amount(k["rating_mw"]),
        )
        for k in plan.get("binding", ())
    ]


def plans_table(run: Summary) -> Table:
    rows, savings = [], (run.get("payoff") or {}).get("saving", {})
    for name, totals in run["physical"].items():
        if isinstance(totals, dict):
            saving = _with_interval(savings[name], amount) if name in savings else ""
            overloads = f"{totals['overloads_before']:,}" if "overloads_before" in totals else ""
            rows.append(
                (_title(run, name), amount(totals["cost"]), amount(totals["shed_mwh"]), overloads, saving)
            )
    return ("", "Physical cost", "Unserved MWh", "Overloads before redispatch", "Saved against it"), rows


def payoff_sentences(run: Summary) -> list[str]:
    payoff = run.get("payoff")
    if not payoff:
        return []
    round_off = 1e-7 * abs(run["physical"]["blind"]["cost"])
    differing = [name for name, saving in payoff["saving"].items() if abs(saving["value"]) > round_off]
    sentences = []
    if "blind" in differing:
        sentences.append(
            f"The insurance cost {_with_interval(payoff['insurance'], amount)} in scheduled generation, "
            f"and saved {_with_interval(payoff['energy_saved_mwh'], amount)} MWh."
        )
    if share := payoff["share_of_hindsight"]:
        sentences.append(
            f"It won {_with_interval(share, '{:.0%}'.format)} of what hindsight would have saved."
        )
    elif "hindsight" in run["physical"]:
        sentences.append("Even with hindsight there was nothing to save.")
    alike = [_title(run, name) for name, saving in payoff["saving"].items() if not saving["clear"]]
    if payoff["insurance"]["ci95"] is None:
        sentences += ["This record has too few days to tell plans apart."] * bool(differing)
    elif alike:
        sentences.append(f"This record cannot tell the plan apart from: {', '.join(alike)}.")
    return sentences


def _title(run: Summary, name: str) -> str:
    security = run["settings"].get("security", "none")
    own = f"{run['settings']['model']} plan" + (f" with {security}" if security != "none" else "")
    return {"plan": own, "blind": "fire-blind plan"}.get(name, name)


def _with_interval(estimate: Summary, shown: Callable[[float], str]) -> str:
    if estimate["ci95"] is None:
        return shown(estimate["value"])
    low, high = estimate["ci95"]
    if low is None:
        return f"{shown(estimate['value'])} (95%: no lower bound)"
    return f"{shown(estimate['value'])} (95%: {shown(low)} to {shown(high)})"
