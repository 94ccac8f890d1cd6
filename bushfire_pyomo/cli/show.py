"""Each command's summary for a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from bushfire_pyomo.cli.running import Summary
from bushfire_pyomo.report.ahead_wording import ahead_briefing, for_fire_table, switching_table
from bushfire_pyomo.report.content.shutoff import lost_supply_table, openings_table, shutoff_briefing
from bushfire_pyomo.report.contingency_wording import (
    briefing,
    constraints_table,
    contingency_table,
    headline,
    limits_table,
)
from bushfire_pyomo.report.live_wording import clock_time, status_lines
from bushfire_pyomo.report.payoff_wording import (
    binding_table,
    drivers_table,
    payoff_sentences,
    plan_verdict,
    plans_table,
)
from bushfire_pyomo.report.wording import (
    amount,
    asset,
    chance,
    interval,
    is_live,
    line_scores,
    line_verdict,
    lost_assets,
    moment,
    units_out,
    verdict,
)

MOST_ROWS = 8
COUNTED = ("buses", "lines", "unrated_lines", "routed_lines", "links", "generators", "storage", "islands")


def _table(console: Console, title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, show_header=any(headings))
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    if table.row_count:
        console.print(f"\n{title}", style="bold")
        console.print(table, soft_wrap=False)


def _first(title: str, count: int) -> str:
    return f"{title} ({MOST_ROWS} of {count:,})" if count > MOST_ROWS else title


def _where(console: Console, summary: Summary) -> None:
    if "out" in summary:
        console.print(f"\nCSVs and report.html are in {summary['out']}")


def check(console: Console, summary: Summary) -> None:
    grid = summary["map"]
    kind = "geographic" if grid["geographic"] else "schematic" if grid["schematic"] else "in cells"
    rows = [(name.replace("_", " "), f"{summary[name]:,}") for name in COUNTED]
    rows += [
        (name[:-3].replace("_", " "), f"{summary[name]:,.3f} MW") for name in summary if name.endswith("_mw")
    ]
    rows += [
        ("grid", f"{grid['columns']:,} × {grid['rows']:,}, {kind}"),
        ("areas", f"{len(summary['areas']):,}"),
    ]
    if fire := summary.get("observations"):
        rows += [
            ("fire periods", f"{fire['periods']:,} ({fire['reported_periods']:,} with a report)"),
            ("cells ever burning", f"{fire['cells']:,}"),
        ]
    _table(console, summary["case"], ("", ""), rows)
    for key, title in (("doubtful_routes", "Doubtful routes"), ("unmatched_lines", "Lines with no route")):
        listed = [(row["line"], row["reason"]) for row in summary[key]]
        _table(console, _first(title, len(listed)), ("line", "why"), listed[:MOST_ROWS])
    _where(console, summary)


def plan(console: Console, summary: Summary) -> None:
    planned_shed = sum(bus["planned_shed_mw"] for bus in summary["buses"] if bus["up_now"])
    rows = [
        ("objective", f"{summary['objective']:,.2f} an hour"),
        ("generation cost", f"{summary['generation_cost']:,.2f} an hour"),
        ("expected shed", f"{summary['expected_shed_mw']:,.3f} MW"),
        ("expected at buses out", f"{summary['expected_disconnected_mw']:,.3f} MW"),
        ("planned shed", f"{planned_shed:,.3f} MW"),
    ]
    if summary["unseen_error"] and summary["unseen_cost"] is not None:
        rows[1:1] = [
            ("on unseen draws", f"{summary['unseen_cost']:,.2f} ± {summary['unseen_error']:,.2f}"),
            ("gap between the bounds", f"{summary['bound_gap']:,.2f}"),
        ]
    period = moment(summary["period"], summary["time"])
    title = f"{summary['case']}: {summary['settings']['model']} plan for period {period}"
    console.print(title, style="bold")
    console.print(f"\n{(lead := headline(summary))}")
    if answers := shutoff_briefing(summary) + briefing(summary) + ahead_briefing(summary):
        console.print("", *(f"{question}: {answer}" for question, answer in answers), sep="\n")
    for name, (headings, listed) in (
        ("Lines to switch off", openings_table(summary)),
        ("Load that loses supply", lost_supply_table(summary)),
        ("Units that run because of the fire", for_fire_table(summary)),
        ("Starts and stops", switching_table(summary)),
        ("Contingencies; * is credible", contingency_table(summary)),
        ("Flow limits that would make them safe", limits_table(summary)),
        ("Your constraints that bind", constraints_table(summary)),
    ):
        _table(console, _first(name, len(listed)), headings, listed[:MOST_ROWS])
    _table(console, "Costs", ("", ""), rows)
    if (costs := plan_verdict(summary)) not in lead:
        console.print(f"\n{costs}")
    _table(console, "What it insures against", *drivers_table(summary))
    headings, binding = binding_table(summary)
    _table(console, _first("Limits that bind", len(binding)), headings, binding[:MOST_ROWS])

    assets = [(f"bus {bus['id']}", bus) for bus in summary["buses"]]
    assets += [
        (f"{asset('line', line['id'])} ({line['from']} to {line['to']})", line)
        for line in summary["lines"] + summary["links"]
    ]
    at_risk = sorted(
        (pair for pair in assets if pair[1]["p_up"] < 1 and is_live(pair[1])),
        key=lambda pair: pair[1]["p_up"],
    )
    rows = [(name, chance(1 - row["p_up"])) for name, row in at_risk[:MOST_ROWS]]
    _table(console, _first("Most at risk", len(at_risk)), ("asset", "chance of being out"), rows)
    soon = [
        (name, [row[key] for key in row if key.startswith("p_reached_")])
        for name, row in assets
        if row["up_now"]
    ]
    soon = sorted((pair for pair in soon if any(pair[1])), key=lambda pair: -pair[1][-1])
    rows_soon = [(name, *map(chance, chances)) for name, chances in soon[:MOST_ROWS]]
    headings = ("asset", "in 6 h", "in 12 h", "in 24 h")
    _table(console, _first("Chance of being reached", len(soon)), headings, rows_soon)
    out = [(name, chance(row["p_up"])) for name, row in assets if not row["up_now"]]
    out += [(f"generator {unit['id']} (bus {unit['bus']})", "") for unit in units_out(summary)]
    _table(console, _first("Out now", len(out)), ("asset", "chance of being back"), out[:MOST_ROWS])

    moved = [unit for unit in summary["generators"] if abs(unit["p_mw"] - unit["blind_mw"]) > 1e-4]
    units = sorted(
        moved or summary["generators"], key=lambda u: -abs(u["p_mw"] - (u["blind_mw"] if moved else 0))
    )
    title = "Changes from the fire-blind dispatch" if moved else "Dispatch, the same as fire-blind"
    _table(
        console,
        _first(title, len(units)),
        ("generator", "bus", "plan MW", "blind MW", "change", "reserve MW"),
        [
            (
                u["id"],
                u["bus"],
                f"{u['p_mw']:,.2f}",
                f"{u['blind_mw']:,.2f}",
                f"{u['p_mw'] - u['blind_mw']:+,.2f}",
                f"{u['reserve_mw']:,.2f}",
            )
            for u in units[:MOST_ROWS]
        ],
    )
    if "ac_check" in summary:
        console.print(f"\n{summary['ac_check']['message']}")
    _where(console, summary)


def watch(console: Console, summary: Summary) -> None:
    plan(console, {key: value for key, value in summary.items() if key != "out"})
    console.print(
        "", *status_lines(summary["live"]), f"The page is report.html in {summary['out']}", sep="\n"
    )


def published(summary: Summary) -> str:
    live = summary["live"]
    parts = [f"{clock_time(live['clock'])}:"]
    if not live["failed"]:
        parts.append(
            f"plan {live['number']:,}, for period {moment(summary['period'], summary['time'])}: "
            f"{amount(summary['objective'])} an hour, "
            f"with {amount(summary['expected_shed_mw'])} MW expected shed."
        )
        parts += [headline(summary)] if summary.get("security", {}).get("insecure") else []
    return " ".join(parts + status_lines(live))


def run(console: Console, summary: Summary) -> None:
    physical = summary["physical"]
    title = f"{summary['case']}: {summary['periods']:,} periods, scored after corrective redispatch"
    _table(console, title, *plans_table(summary))
    console.print("", verdict(summary), *payoff_sentences(summary), sep="\n")
    console.print(
        f"The fire took out {lost_assets(summary)[1]}, and itself disconnected "
        f"{amount(physical['disconnected_mwh'])} MWh."
    )
    regret = "" if summary["regret"] is None else f", with a regret of {amount(summary['regret'])}"
    console.print(f"The plans' expected cost was {amount(summary['cost'])}{regret}.")
    _where(console, summary)


def fit(console: Console, summary: Summary) -> None:
    episodes, skill = summary["episodes"], summary["skill"]
    console.print(
        f"{summary['case']}: {summary['periods']:,} periods, {len(summary['change_points']):,} change points"
    )
    console.print(f"\n{line_verdict(summary)}")
    _table(console, "Lines near the fire", *line_scores(summary))
    _table(
        console,
        _first("Latest episodes", len(episodes)),
        ("area", "probability", "periods", "mean"),
        [
            (e["area"], e["parameter"], f"{e['first_period']} to {e['last_period']}", f"{e['mean']:.4f}")
            for e in sorted(episodes, key=lambda e: e["first_period"])[-MOST_ROWS:]
        ],
    )
    if skill["log"] is None:
        console.print("\nNo cell ignited between two successive maps, so the forecast has no score.")
    else:
        console.print(
            '\nSkill for cells over "the fire stays put": '
            f"log {skill['log']:.3f}, Brier {skill['brier']:.3f} "
            f"({skill['ignitions']:,} ignitions in {skill['steps']:,} steps)."
        )
    _where(console, summary)


def study(console: Console, summary: Summary) -> None:
    ranked = sorted(summary["regret"].items(), key=lambda item: item[1]["mean"])
    _table(
        console,
        f"{summary['case']}: regret after {summary['periods']:,} periods, "
        f"over {summary['replications']:,} fires",
        ("learner", "mean", "95% interval"),
        [
            (name, amount(r["mean"]), interval(r["ci95"]))
            for name, r in [*ranked, ("(truth one period late)", summary["late_truth"])]
        ],
    )
    bound = summary["bound"]
    if bound["regret"] is None:
        console.print("\nTheorem 2 gives no bound here, since a line has no rating.")
    else:
        console.print(
            f"\nTheorem 2's bound is {bound['regret']:.3g} (K+ {bound['k_plus']:.3g}, "
            f"K- {bound['k_minus']:.3g})."
        )
    _where(console, summary)


def cases(console: Console, summary: Summary) -> None:
    if "copied" in summary:
        console.print(f"Edit {summary['copied']}, and give it as CASE.")
        return
    for name, description in summary["cases"].items():
        console.print(f"{name:8} {description}")
    console.print(f"\npandapower's networks work by name too: {', '.join(summary['networks'])}")
    console.print("\nCopy one out to edit: bushfire cases NAME --out DIR")
