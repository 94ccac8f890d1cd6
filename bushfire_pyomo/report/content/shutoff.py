"""A shutoff in an operator's words."""

from bushfire_pyomo.errors import listing
from bushfire_pyomo.report.payoff_wording import Summary, Table
from bushfire_pyomo.report.wording import amount


def shutoff_briefing(plan: Summary) -> list[tuple[str, str]]:
    if (shutoff := plan.get("shutoff")) is None:
        return []
    ids, usual = [line["id"] for line in shutoff["lines"]], shutoff["riskiest_first"]
    mw = "MW on average" if "ahead" in plan else "MW"
    answer = f"Open {len(ids):,} of the lines: {listing(ids, 6)}. " if ids else "Open no line. "
    answer += f"That leaves {shutoff['risk_left']:.1%} of the ignition risk energised, "
    answer += f"with {amount(shutoff['shed_mw'])} {mw} shed."
    if usual and usual["opened"]:
        answer += (
            f" The riskiest first would be {usual['opened']:,}, with {amount(usual['shed_mw'])} MW shed."
        )
    return [("Shutoff", answer)]


def openings_table(plan: Summary) -> Table:
    lines, ahead = plan.get("shutoff", {}).get("lines", ()), "ahead" in plan
    return ("Line", "From", "To", "Ignition risk", *["Periods"] * ahead), [
        (k["id"], k["from"], k["to"], amount(k["risk"]), *[_spans(k["periods"])] * ahead) for k in lines
    ]


def lost_supply_table(plan: Summary) -> Table:
    buses = plan.get("shutoff", {}).get("buses", ())
    heading = "Most MW shed" if "ahead" in plan else "MW shed"
    return ("Bus", heading), [(bus["id"], amount(bus["shed_mw"])) for bus in buses]


def _spans(periods: list[int]) -> str:
    firsts = [period for period in periods if period - 1 not in periods]
    lasts = [period for period in periods if period + 1 not in periods]
    return ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True))
