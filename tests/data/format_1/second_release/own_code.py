"""The user's code behind the study beside it. The learner captures one of the package's objects."""

import pyomo.environ as pyo

import bushfire_pyomo as bp

GRID = bp.load_case("tables").grid


class Smoothed:
    change_points = ()

    def __init__(self, tuning):
        self.estimate = tuning.prior

    def update(self, evidence):
        self.estimate += 10 / GRID.columns * (evidence.estimate - self.estimate)


def customise(model):
    model.corridor = pyo.Constraint(expr=model.flow["L1"] + model.flow["L3"] <= 120)


def study(sequences, out):
    case = bp.load_case("tables", model="recourse", simulation={"periods": 16})
    chosen = {"learners": {"bayes": "bayes", "mine": Smoothed}, "customise": customise}
    return bp.study(case, sequences=sequences, replications=1, workers=1, out=out, **chosen)
