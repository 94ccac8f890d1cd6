"""The differences between two plans, from their summaries."""

from typing import Any

Summary = dict[str, Any]

# Smaller differences are not listed.
LEAST_MW, LEAST_RISK = 0.01, 0.01
HEADLINE = ("objective", "generation_cost", "expected_shed_mw")


def changes(before: Summary, after: Summary) -> dict[str, Any]:
    """The largest come first in each list."""
    old, new = _assets(before), _assets(after)
    both = [
        (dict(zip(("kind", "id"), key, strict=True)), old[key], row) for key, row in new.items() if key in old
    ]
    output = {unit["id"]: unit["p_mw"] for unit in before["generators"]}
    moves = [
        {"id": unit["id"], "before_mw": output.get(unit["id"], 0.0), "p_mw": unit["p_mw"]}
        for unit in after["generators"]
    ]
    risks = [
        asset | {"before_p_up": was["p_up"], "p_up": now["p_up"]}
        for asset, was, now in both
        if "p_up" in now and was["up_now"] and now["up_now"] and abs(now["p_up"] - was["p_up"]) >= LEAST_RISK
    ]
    return {
        "since": {"period": before["period"], "time": before["time"]},
        **{key: None if None in (before[key], after[key]) else after[key] - before[key] for key in HEADLINE},
        "went_out": [asset for asset, was, now in both if was["up_now"] and not now["up_now"]],
        "came_back": [asset for asset, was, now in both if now["up_now"] and not was["up_now"]],
        "generators": sorted(
            (move for move in moves if abs(move["p_mw"] - move["before_mw"]) >= LEAST_MW),
            key=lambda move: -abs(move["p_mw"] - move["before_mw"]),
        ),
        "risks": sorted(risks, key=lambda row: -abs(row["p_up"] - row["before_p_up"])),
    }


def same_plan(before: Summary, after: Summary) -> bool:
    """To within a solver's round-off."""

    def same(one: Any, other: Any) -> bool:
        if isinstance(one, float) and isinstance(other, float):
            return abs(one - other) <= 1e-7 * (1 + abs(one))
        if isinstance(one, dict) and isinstance(other, dict):
            return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
        if isinstance(one, list) and isinstance(other, list):
            return len(one) == len(other) and all(map(same, one, other))
        return bool(one == other)

    keys = ("period", "time", *HEADLINE, "generators", "storage", "buses", "lines", "links", "settings")
    return all(same(before[key], after[key]) for key in keys) and same(
        before.get("ahead"), after.get("ahead")
    )


def _assets(summary: Summary) -> dict[tuple[str, str], Summary]:
    tables = (("bus", "buses"), ("line", "lines"), ("line", "links"))
    # A plan stored by an earlier release does not say which units were out.
    units = {("generator", row["id"]): {"up_now": True} | row for row in summary["generators"]}
    return {(kind, row["id"]): row for kind, table in tables for row in summary[table]} | units
