"""The report of `fit`."""

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report.content.sections import Content, Section, learned_section, losses_section
from bushfire_pyomo.report.wording import line_scores, line_verdict, score


def fit_content(results: Results) -> Content:
    summary, skill = results.summary, results.summary["skill"]
    scores = ["none" if skill[name] is None else f"{skill[name]:.3f}" for name in ("log", "brier")]
    cards = [
        ("Log skill", scores[0], "1 is perfect; 0 is “the fire stays put”"),
        ("Brier skill", scores[1], "on the same scale"),
        ("Ignitions scored", f"{skill['ignitions']:,}", f"in {skill['steps']:,} steps of one period"),
        ("Change points", f"{len(summary['change_points']):,}", "in spread and containment"),
    ]
    episodes = [
        (e["area"], e["parameter"], f"{e['first_period']:,} to {e['last_period']:,}", f"{e['mean']:.4f}")
        for e in summary["episodes"]
    ]
    sections = [
        learned_section(results),
        Section(
            "Can the cells' chances be trusted?",
            "Forecasts are made before their maps are seen. On the diagonal, cells ignite as often as said.",
            "reliability",
        ),
        losses_section(results),
        Section(
            "Are the errors normal?",
            "Each period's error, from the truth if it is known and else from its episode's mean. "
            "On the diagonal, the variances are right. "
            "A steeper line means that the fire is more erratic than the model allows.",
            "quantiles",
        ),
        Section(
            "Episodes",
            "The mean estimate between change points.",
            None,
            ("Area", "Probability", "Periods", "Mean"),
            episodes,
        ),
    ]
    lead = "No cell ignited between two successive maps, so the forecast has no score."
    if skill["log"] is not None:
        how = "better" if skill["log"] > 0 else "no better"
        lead = f"One period ahead, the forecast did {how} than “the fire stays put”."
    # Results stored by the first release have no scores for lines.
    if "line_skill" in summary:
        lines = summary["line_skill"]["next"]
        sections[1].text += f" {lead} Its log skill is {scores[0]} and its Brier skill {scores[1]}."
        lead = line_verdict(summary)
        cards = [
            ("Risks over losses", score(lines["ratio"]), "1 is right; above it, risks are overstated"),
            ("Log skill for lines", score(lines["log"]), "1 is perfect; 0 is the same risk for all"),
            ("Brier skill for lines", score(lines["brier"]), "on the same scale"),
            ("Log skill for cells", scores[0], f"on {skill['ignitions']:,} ignitions"),
        ]
        sections.insert(
            0,
            Section(
                "Did the risks given to lines come true?",
                "Each forecast is made before its maps are seen, and is scored on the lines in service "
                "within 20 km of the fire. On the diagonal, lines are lost as often as said.",
                "line_reliability",
                *line_scores(summary),
            ),
        )
    return Content(f"Fit to {summary['periods']:,} periods of fire", lead, cards, sections)
