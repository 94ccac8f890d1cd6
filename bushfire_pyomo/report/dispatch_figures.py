"""What was dispatched, and what it cost."""

import numpy as np
from matplotlib.figure import Figure

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report import style

MOST_BARS = 14
# Longer runs are drawn as means over groups of periods.
MOST_POINTS = 400


def plan_against_blind(results: Results) -> Figure:
    units = results.tables["generators"]
    units = units.assign(moved=(units.p_mw - units.get("blind_mw", 0.0)).abs().round(6))
    shown = units.sort_values(["moved", "p_mw"], ascending=False).head(MOST_BARS)
    figure, (panel,) = style.panels(height=1.2 + 0.32 * len(shown))
    rows = np.arange(len(shown))
    panel.barh(rows - 0.2, shown.p_mw, 0.4, color=style.BLUE, label="This plan")
    if "blind_mw" in units:
        panel.barh(rows + 0.2, shown.blind_mw, 0.4, color=style.ORANGE, label="Fire-blind plan")
    panel.set_yticks(
        rows, [f"{style.shortened(unit.id)} (bus {style.shortened(unit.bus)})" for unit in shown.itertuples()]
    )
    panel.set(xlabel="Output (MW)", ylabel="Generator")
    panel.invert_yaxis()
    panel.grid(axis="y", visible=False)
    style.legend_above(figure, panel)
    return figure


def dispatch_over_time(results: Results) -> Figure:
    dispatch = results.tables["dispatch"]
    group = -(-dispatch.period.nunique() // MOST_POINTS)
    dispatch = dispatch.assign(period=dispatch.period - (dispatch.period - dispatch.period.min()) % group)
    plan, blind = (dispatch.pivot_table(column, "period", "generator") for column in ("p_mw", "blind_mw"))
    shift = plan - blind
    named = (shift.abs().sum() + 1e-6 * plan.abs().sum()).nlargest(len(style.SERIES) - 1).index
    others = plan.columns.difference(named)

    labels = [f"Unit {style.shortened(unit)}" for unit in named]
    if len(others):
        labels.append(f"The rest ({len(others):,})")
    colours = [*style.SERIES[: len(named)], style.PALE]
    figure, (output, change) = style.panels(2, sharex=True)
    for panel, table in ((output, plan), (change, shift)):
        for sign in (1, -1):
            side = table.where(sign * table > 0, 0.0)
            layers = [*(side[unit] for unit in named), side[others].sum(axis=1)]
            panel.stackplot(
                table.index,
                layers,
                colors=colours,
                step="mid",
                linewidth=0,
                labels=labels if sign > 0 else (),
            )
    output.set(title="Scheduled output", ylabel="Power (MW)")
    change.set(title="This plan less the fire-blind one", ylabel="Power (MW)")
    style.label_periods(change, results)
    figure.legend(*output.get_legend_handles_labels(), loc="outside right upper")
    return figure


def outcome_over_time(results: Results) -> Figure:
    costs, hours = results.tables["costs"], results.summary["settings"]["period_minutes"] / 60
    figure, (saving, unserved) = style.panels(1, 2)
    saving.axhline(0, color=style.GREY, linewidth=0.8)
    saved = hours * (costs.blind_physical_cost - costs.physical_cost).cumsum().round(3)
    saving.plot(costs.period, saved, color=style.GREEN)
    saving.set(title="Saved against the fire-blind plan, so far", ylabel=f"Physical cost ({style.MONEY})")
    plan, blind = (hours * costs[column].cumsum().round(6) for column in ("shed_mw", "blind_shed_mw"))
    unserved.plot(costs.period, plan, color=style.BLUE, label="This plan")
    unserved.plot(costs.period, blind, "--", color=style.ORANGE, label="Fire-blind plan")
    unserved.set(title="Unserved energy, so far", ylabel="Energy (MWh)")
    top = max(unserved.get_ylim()[1], 1.0)
    unserved.set_ylim(-0.02 * top, top)
    unserved.legend()
    for panel in (saving, unserved):
        style.label_periods(panel, results)
    return figure


def regret_over_time(results: Results) -> Figure:
    costs, hours = results.tables["costs"], results.summary["settings"]["period_minutes"] / 60
    figure, (panel,) = style.panels(height=2.5)
    panel.plot(costs.period, hours * costs.regret.cumsum().round(6), color=style.BLUE, drawstyle="steps-post")
    panel.set_ylabel(f"Regret so far ({style.MONEY})")
    style.label_periods(panel, results)
    return figure


def shutoff_curve(results: Results) -> Figure:
    """Load shed against the ignition risk that is left energised."""
    curve, plan = results.tables["shutoff_curve"], results.summary["shutoff"]
    figure, (panel,) = style.panels(height=3.0)
    for rule, line, colour in (("least cost", "o-", style.BLUE), ("riskiest first", "s--", style.ORANGE)):
        points = curve[curve.rule == rule]
        panel.plot(100 * points.budget, points.shed_mw, line, color=colour, label=rule.capitalize())
    panel.plot(100 * plan["risk_left"], plan["shed_mw"], "*", color="black", markersize=12, label="This plan")
    panel.set(xlabel="Ignition risk left energised, at most (%)", ylabel="Load shed (MW)")
    style.legend_above(figure, panel)
    return figure
