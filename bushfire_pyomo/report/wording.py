"""Numbers and verdicts in words, the same in the terminal and in the report."""

from collections.abc import Sequence
from typing import Any


def amount(value: float) -> str:
    """Whole above a thousand, and about four figures below."""
    if abs(value) < 5e-7:
        return "0"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}" if abs(value) >= 1e-3 else f"{value:.6f}"


def chance(probability: float) -> str:
    """Never rounded to a certainty that it is not."""
    if 0 < probability < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < probability < 1 else f"{probability:.1%}"


def asset(kind: str, id_: str) -> str:
    """A pandapower id, such as trafo:3, already says what it is."""
    return id_ if ":" in id_ else f"{kind} {id_}"


def moment(period: int, time: Any) -> str:
    """`time` is the period's end in ISO form, where it has one."""
    return f"{period:,}" + (f", to {time[:16].replace('T', ' ')} UTC" if isinstance(time, str) else "")


def interval(bounds: Sequence[float] | None) -> str:
    return "needs 2 sequences" if bounds is None else f"{amount(bounds[0])} to {amount(bounds[1])}"


def lost_assets(run: dict[str, Any]) -> tuple[int, str]:
    """How many were ever lost, and that in words."""
    kinds = [kind for kind, _ in {(outage["kind"], outage["id"]) for outage in run["outages"]}]
    buses, lines = kinds.count("bus"), kinds.count("line")
    return len(kinds), f"{buses:,} bus{'es' * (buses != 1)} and {lines:,} line{'s' * (lines != 1)}"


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
