"""The dispatch models and the security rules by name. A strategy is one of each."""

from typing import NamedTuple

from bushfire_pyomo.dispatch.models.nodal import Blind, Nodal, Paper
from bushfire_pyomo.dispatch.models.recourse import Recourse
from bushfire_pyomo.dispatch.policy import DispatchModel, Policy
from bushfire_pyomo.dispatch.security.credible import Credible
from bushfire_pyomo.dispatch.security.n_minus_one import NMinusOne
from bushfire_pyomo.dispatch.security.proximity import Proximity

MODELS: dict[str, type[DispatchModel]] = {
    "nodal": Nodal,
    "blind": Blind,
    "paper": Paper,
    "recourse": Recourse,
}
SECURITY_RULES: dict[str, type[Policy]] = {
    "none": Policy,
    "n-1": NMinusOne,
    "proximity": Proximity,
    "credible": Credible,
}


class Strategy(NamedTuple):
    """A way of planning: a dispatch model, held to a security rule."""

    model: type[DispatchModel]
    security: type[Policy] = Policy
    foresees: bool = False  # it is told the one scenario that will come
    all_on: bool = False  # it stops no unit

    @classmethod
    def named(cls, model: str, security: str) -> "Strategy":
        return cls(MODELS[model], SECURITY_RULES[security])

    @property
    def redispatches(self) -> bool:
        return self.model.redispatches or self.security.redispatches


BLIND = Strategy(Blind)
# What a run may be compared with. The fire-blind plan can be held to any security rule.
BASELINES = {
    "blind": BLIND,
    **{name: Strategy(Blind, rule) for name, rule in SECURITY_RULES.items() if rule is not Policy},
    "all-on": Strategy(Blind, all_on=True),
    "hindsight": Strategy(Recourse, foresees=True),
    **{name: Strategy(model) for name, model in MODELS.items()},
}
