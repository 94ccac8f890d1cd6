"""A day-ahead plan in an operator's words: the same in the terminal, the report and the live page."""

from bushfire_pyomo.report.payoff_wording import Summary, Table
from bushfire_pyomo.report.wording import amount, clock_time, moment

MOST_TOLD = 3


def ahead_briefing(plan: Summary) -> list[tuple[str, str]]:
    """What the window costs, and what is done in it for the fire."""
    if not (ahead := plan.get("ahead")):
        return []
    gap = f", within {max(ahead['gap'], 1e-5):.3%} of the best" if ahead["gap"] > 1e-9 else ""
    answers = [
        (
            f"The next {ahead['hours']:g} hours",
            f"They are expected to cost {amount(ahead['cost'])}{gap}, "
            f"with {amount(ahead['expected_shed_mwh'])} MWh unserved. {_against_blind(ahead)}".strip(),
        )
    ]
    units, more = ahead["for_fire"][:MOST_TOLD], len(ahead["for_fire"]) - MOST_TOLD
    sentences = [*map(_unit, units), *[f"The table lists {more:,} more."] * (more > 0), *_storage(ahead)]
    if sentences or (ahead["blind_outage_cost"] and plan["settings"]["commit"]):
        answers.append(("Because of the fire", " ".join(sentences) or "No further unit is worth running."))
    return answers


def for_fire_table(plan: Summary) -> Table:
    """The table of starts and stops has the time to order each by."""
    return ("Unit", "What", "From", "Hours", "Costs", "Saves", "MWh saved"), [
        (
            *(row["generator"], row["action"], _begins(row), f"{row['hours']:g}"),
            *("" if row[key] is None else amount(row[key]) for key in ("cost", "saving", "saved_mwh")),
        )
        for row in plan.get("ahead", {}).get("for_fire", ())
    ]


def switching_table(plan: Summary) -> Table:
    return ("Unit", "What", "From", "Order"), [
        (row["generator"], row["action"], _begins(row), _order(row))
        for row in plan.get("ahead", {}).get("switching", ())
    ]


def periods_table(plan: Summary) -> Table:
    keys = ("load_mw", "generation_cost", "switching_cost", "outage_cost", "expected_shed_mw")
    return (
        "Period",
        "Load (MW)",
        "Generation an hour",
        "Starts and stops",
        "Outages",
        "Expected shed (MW)",
    ), [
        (moment(row["period"], row["time"]), *(amount(row[key]) for key in keys))
        for row in plan.get("ahead", {}).get("periods", ())
    ]


def _against_blind(ahead: Summary) -> str:
    if ahead["blind_cost"] is None or abs(ahead["blind_cost"] - ahead["cost"]) <= 1e-7 * abs(ahead["cost"]):
        return ""
    return (
        f"Under the same fire, the fire-blind plan would cost {amount(ahead['blind_cost'])}, "
        f"with {amount(ahead['blind_expected_shed_mwh'])} MWh unserved."
    )


def _unit(row: Summary) -> str:
    text = f"Keep unit {row['generator']} on from {_begins(row)}, for {row['hours']:g} hours more."
    if row["action"] == "start":
        order = "it is ordered already" if row["order_in_hours"] < 0 else f"order it {_order(row)}"
        text = f"Start unit {row['generator']} for {_begins(row)}: {order}."
    if row["cost"] is None:
        return text
    price = f"costs {amount(row['cost'])}" if row["cost"] > 0 else "costs nothing more"
    saved = f"{amount(row['saving'])} and {amount(row['saved_mwh'])} MWh"
    return f"{text} That {price}, and is expected to save {saved}."


def _storage(ahead: Summary) -> list[str]:
    fuller: dict[str, Summary] = {}
    for row in ahead["storage"] if ahead["blind_outage_cost"] else ():
        extra = row["stored_after_mwh"] - row["blind_after_mwh"]
        if extra > fuller.get(row["id"], {}).get("extra", 0.0) + 1e-3:
            fuller[row["id"]] = row | {"extra": extra}
    return [
        f"Storage {row['id']} holds {amount(row['stored_after_mwh'])} MWh after period {row['period']:,}, "
        f"in place of {amount(row['blind_after_mwh'])}."
        for row in sorted(fuller.values(), key=lambda row: -row["extra"])[:MOST_TOLD]
    ]


def _begins(row: Summary) -> str:
    return clock_time(row["begins"]) if row["begins"] else f"period {row['period']:,}"


def _order(row: Summary) -> str:
    if row["order_in_hours"] <= 0:
        return "now" if row["order_in_hours"] == 0 else "ordered"
    if row["order_by"]:
        return f"by {clock_time(row['order_by'])}"
    return f"within {row['order_in_hours']:g} hours"
