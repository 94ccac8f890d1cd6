"""The report of `run`."""

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report.content.sections import MAP_HELP, Content, Section, learned_section, losses_section
from bushfire_pyomo.report.payoff_wording import payoff_sentences, plans_table
from bushfire_pyomo.report.wording import amount, lost_assets, verdict


def run_content(results: Results) -> Content:
    summary = results.summary
    plan, blind = summary["physical"]["plan"], summary["physical"]["blind"]
    lost, which = lost_assets(summary)
    cards = [
        ("Physical cost", amount(plan["cost"]), f"fire-blind: {amount(blind['cost'])}"),
        (
            "Unserved energy",
            f"{amount(plan['shed_mwh'])} MWh",
            f"fire-blind: {amount(blind['shed_mwh'])} MWh",
        ),
        (
            "Disconnected by the fire",
            f"{amount(summary['physical']['disconnected_mwh'])} MWh",
            "at buses that were out, under any plan",
        ),
        ("Assets lost", f"{lost:,}", which),
    ]
    sections = [
        Section("The plans compared", " ".join(payoff_sentences(summary)), None, *plans_table(summary)),
        losses_section(results),
        Section(
            "Fire and network",
            f"Colours show the chance of being out in the next period. {MAP_HELP}",
            map=True,
        ),
        Section(
            "Did planning pay?",
            "Both plans meet the same fire. Each is scored after a DC redispatch within ramp limits.",
            "outcome",
        ),
        Section("Dispatch", "The units that are named are those that the plan moved most.", "dispatch"),
        learned_section(results),
        Section(
            "Regret", "The plan's expected cost above that of one who knew the true probabilities.", "regret"
        ),
    ]
    kind = "replay" if summary["regret"] is None else "simulated run"
    return Content(
        f"{summary['periods']:,}-period {kind}, {summary['settings']['model']} model",
        verdict(summary),
        cards,
        sections,
    )
