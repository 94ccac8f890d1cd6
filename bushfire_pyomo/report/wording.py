"""Numbers and verdicts in words, the same in the terminal and in the report."""

from collections.abc import Sequence
from typing import Any

FEW_LOSSES = 20


def amount(value: float) -> str:
    """A number as text: whole above a thousand, and about four figures below."""
    if abs(value) < 5e-7:
        return "0"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}" if abs(value) >= 1e-3 else f"{value:.6f}"


def chance(probability: float) -> str:
    """A probability in per cent, never rounded to a certainty that it is not."""
    if 0 < probability < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < probability < 1 else f"{probability:.1%}"


def asset(kind: str, id_: str) -> str:
    """An asset's label, like `line 3`. A pandapower id, such as trafo:3, already says what it is."""
    return id_ if ":" in id_ else f"{kind} {id_}"


def clock_time(time: str) -> str:
    """From its ISO form."""
    return f"{time[:16].replace('T', ' ')} UTC"


def moment(period: int, time: Any) -> str:
    """A period in words. `time` is its end in ISO form, where it has one."""
    return f"{period:,}" + (f", to {clock_time(time)}" if isinstance(time, str) else "")


def interval(bounds: Sequence[float] | None) -> str:
    return "needs 2 sequences" if bounds is None else f"{amount(bounds[0])} to {amount(bounds[1])}"


def lost_assets(run: dict[str, Any]) -> tuple[int, str]:
    """How many assets were ever lost, and that in words."""
    kinds = [kind for kind, _ in {(outage["kind"], outage["id"]) for outage in run["outages"]}]
    buses, lines = kinds.count("bus"), kinds.count("line")
    return len(kinds), f"{buses:,} bus{'es' * (buses != 1)} and {lines:,} line{'s' * (lines != 1)}"


def horizon(name: str) -> str:
    """A key of `line_skill` in words."""
    return "Out at the next map" if name == "next" else f"Reached within {name.removesuffix('h')} hours"


def score(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f}"


def line_scores(fit: dict[str, Any]) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Headings, and a row for each horizon."""
    return ("Forecast", "Expected", "Happened", "Ratio", "Log skill", "Brier skill"), [
        (
            horizon(name),
            f"{row['expected']:,.1f}",
            f"{row['losses']:,}",
            *(score(row[key]) for key in ("ratio", "log", "brier")),
        )
        for name, row in fit["line_skill"].items()
    ]


def line_verdict(fit: dict[str, Any]) -> str:
    row = fit["line_skill"]["next"]
    if not row["lines"]:
        return "No line was near the fire in maps one or two periods apart, so lines have no score."
    text = (
        f"The risks given to lines added up to {row['expected']:,.1f} losses, and {row['losses']:,} happened."
    )
    if row["log"] is not None:
        how = "better" if row["log"] > 0 else "no better"
        text += f" They did {how} than giving every nearby line the same risk."
    return text + (" That is too few to judge by." if row["losses"] < FEW_LOSSES else "")


def verdict(run: dict[str, Any]) -> str:
    plan, blind = run["physical"]["plan"], run["physical"]["blind"]
    saving = blind["cost"] - plan["cost"]
    if abs(saving) <= 1e-7 * abs(blind["cost"]):
        return "Planning for the fire made no difference to the cost."
    share = f" ({abs(saving / blind['cost']):.2%})" if blind["cost"] else ""
    energy = blind["shed_mwh"] - plan["shed_mwh"]
    served = (
        f"{amount(abs(energy))} MWh {'less' if energy > 0 else 'more'}" if abs(energy) > 1e-6 else "the same"
    )
    outcome = f"saved {amount(saving)}" if saving > 0 else f"cost an extra {amount(-saving)}"
    return f"Planning for the fire {outcome}{share}, with {served} energy unserved."


def units_out(plan: dict[str, Any]) -> list[dict[str, Any]]:
    return [unit for unit in plan["generators"] if not unit.get("up_now", True)]


def is_live(asset_row: dict[str, Any]) -> bool:
    """Whether it is neither out nor switched off."""
    return bool(asset_row.get("energised", asset_row["up_now"]))
