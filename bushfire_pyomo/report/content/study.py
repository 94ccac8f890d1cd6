"""The report of `study`."""

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report.content.sections import Content, Section
from bushfire_pyomo.report.wording import amount, interval


def study_content(results: Results) -> Content:
    summary, bound, pairs = results.summary, results.summary["bound"], results.tables["differences"]
    ranked = sorted(summary["regret"].items(), key=lambda item: item[1]["mean"])
    best, own = ranked[0][0], pairs[(pairs.learner == ranked[0][0]) | (pairs.less == ranked[0][0])]
    tied = [
        pair.less if pair.learner == best else pair.learner
        for pair in own.itertuples()
        if not pair.low * pair.high > 0
    ]
    lead = f"{best} has the least regret."
    if tied:
        lead = f"These fires do not separate the best learners: {', '.join([best, *tied])}."
    limit = "none", "a line has no rating"
    if bound["regret"] is not None:
        limit = f"{bound['regret']:.2g}", f"K⁺ = {bound['k_plus']:.2g}, K⁻ = {bound['k_minus']:.2g}"
    cards = [
        ("Least regret", amount(ranked[0][1]["mean"]), best),
        ("Truth one period late", amount(summary["late_truth"]["mean"]), "what the changes themselves cost"),
        (
            "Fires",
            f"{summary['replications']:,}",
            f"over {summary['sequences']:,} sequences of probabilities",
        ),
        ("Theorem 2's bound", *limit),
    ]
    sections = [
        Section(
            "Regret",
            "Expected cost above the clairvoyant's, on the same fires. "
            "Bands are 95% intervals over sequences.",
            "regret",
            ("Learner", "Final regret", "95% interval"),
            [(name, amount(result["mean"]), interval(result["ci95"])) for name, result in ranked],
        ),
        Section(
            "Paired differences",
            "Where an interval holds 0, the two learners tie.",
            "differences",
            ("Learner", "Less", "Difference", "95% interval"),
            [
                (p.learner, p.less, amount(p.mean), interval(None if p.low != p.low else (p.low, p.high)))
                for p in pairs.itertuples()
            ],
        ),
    ]
    return Content(f"Study of {summary['periods']:,}-period fires", lead, cards, sections)
