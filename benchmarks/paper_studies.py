"""The six panels of the paper's regret figures, and one of scarce data: the tables of docs/studies.md.

python benchmarks/paper_studies.py [--tune] [--scale 0.1]

It resumes if it is stopped. --tune compares learners' settings, on other seeds than those reported.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import table
from matplotlib.figure import Figure

import bushfire_pyomo as bp
from bushfire_pyomo.learning.bank import LEARNERS
from bushfire_pyomo.report.study_figures import draw_regret, zoom_past_the_worst
from bushfire_pyomo.studies.table import LATE_TRUTH, mean_and_interval

REPORTED_SEED, TUNING_SEED = 0, 1000
SCARCE_PANEL = "ieee11, small fires, 200 periods"
SCARCE = {
    "grid": {"reignite": False},
    "simulation": {
        "origins": 3,
        "placement": "near-network",
        "spread": (0.05, 0.25),
        "containment": (0.3, 0.7),
        "periods": 200,
        "changes": 10,
    },
}
# Title: case, overrides, sequences, replications.
PANELS = {
    **{
        f"ieee11, {origins} origin{'s' * (origins > 1)}, {changes} changes": (
            "ieee11",
            {"simulation": {"origins": origins, "changes": changes}},
            250,
            4,
        )
        for origins in (1, 2)
        for changes in (50, 100)
    },
    **{
        f"ieee57, {origins} origins, 100 changes": ("ieee57", {"simulation": {"origins": origins}}, 60, 2)
        for origins in (2, 4)
    },
    SCARCE_PANEL: ("ieee11", SCARCE, 250, 4),
}
TUNING_PANELS = ("ieee11, 2 origins, 100 changes", SCARCE_PANEL)
# The best constants for `adaptive` under --tune.
TUNED, TUNED_FOR_SCARCE = 0.5, 1.0


def retuned(name, changes, tuning):
    return LEARNERS[name](replace(tuning, **changes))


def variant(name, **changes):
    return partial(retuned, name, changes)


def study(title, seed, learners, arguments):
    name, overrides, sequences, replications = PANELS[title]
    case = bp.load_case(name, **overrides | {"simulation": overrides["simulation"] | {"seed": seed}})
    folder = arguments.out / f"{title.replace(',', '').replace(' ', '-')}-seed-{seed}"
    sequences = max(round(sequences * arguments.scale), 2)
    return bp.study(case, sequences=sequences, replications=replications, learners=learners, out=folder)


def by_sequence(results):
    return results.tables["sequences"].pivot(index="sequence", columns="learner", values="regret")


def estimate(samples):
    mean, _, high = mean_and_interval(np.asarray(samples))
    return f"{mean:.3f} ± {high - mean:.3f}"


def tune(arguments):
    learners = {
        f"adaptive, constant {c}": variant("adaptive", adaptive_constant=c)
        for c in (0.25, 0.5, 0.75, 1, 2, 4)
    }
    learners |= {
        f"likelihood-ratio, {n} false alarms a day": variant("likelihood-ratio", false_alarm_chance=n / 96)
        for n in (0.1, 0.5, 2, 8)
    }
    learners |= {f"bayes, {n} changes a day": variant("bayes", change_chance=n / 96) for n in (1, 4, 12)}
    learners |= {"naive": "naive"}
    regrets = [by_sequence(study(title, TUNING_SEED, learners, arguments)) for title in TUNING_PANELS]
    print(
        table(
            ["Learner", *TUNING_PANELS],
            [[name, *(estimate(r[name]) for r in regrets)] for name in [*learners, LATE_TRUTH]],
        )
    )


def draw(studies, path):
    figure = Figure(figsize=(13, 12), layout="constrained")
    axes = figure.subplots(4, 2).ravel()
    for panel, (title, results) in zip(axes, studies.items(), strict=False):
        draw_regret(panel, results.tables["regret"])
        zoom_past_the_worst(panel, results.tables["regret"])
        panel.set_title(f"{title} ({results.summary['replications']:,} fires)")
    axes[-1].axis("off")
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False, fontsize="large")
    figure.savefig(path, dpi=80)


def report(arguments):
    studies = {}
    for title in PANELS:
        tuned = variant("adaptive", adaptive_constant=TUNED_FOR_SCARCE if title == SCARCE_PANEL else TUNED)
        learners = {name: name for name in LEARNERS} | {"adaptive, tuned": tuned}
        studies[title] = study(title, REPORTED_SEED, learners, arguments)
    regrets = {title: by_sequence(results) for title, results in studies.items()}
    names, others = [*learners, LATE_TRUTH], [name for name in learners if name != "bayes"]
    print(
        table(
            ["Regret", *names],
            [[title, *(estimate(r[name]) for name in names)] for title, r in regrets.items()],
        )
    )
    print()
    print(
        table(
            ["Less that of `bayes`", *others],
            [[title, *(estimate(r[name] - r["bayes"]) for name in others)] for title, r in regrets.items()],
        )
    )
    print()
    rows = []
    for title, results in studies.items():
        curve, bound = results.tables["regret"].query("learner == 'adaptive'"), results.summary["bound"]
        settled = curve.period[curve["mean"] >= 0.99 * curve["mean"].iloc[-1]].iloc[0]
        rows.append(
            [
                title,
                f"{results.summary['replications']:,}",
                settled,
                *(f"{value:.2g}" for value in bound.values()),
            ]
        )
    print(
        table(
            ["Panel", "fires", "99% of `adaptive`'s regret by period", "K⁺", "K⁻", "Theorem 2's bound"], rows
        )
    )
    draw(studies, arguments.out / "regret.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of sequences")
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    arguments = parser.parse_args()
    (tune if arguments.tune else report)(arguments)
