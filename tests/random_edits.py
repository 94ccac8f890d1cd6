"""Seeded edits of a dispatch model. Each is a function of the model, so that it can be replayed."""

import math

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

SLOTS = range(3)


def prepare(m):
    """The user's own components, which the edits then work on."""
    m.low = pyo.Param(SLOTS, initialize=-math.inf, mutable=True, within=pyo.Any)
    m.high = pyo.Param(SLOTS, initialize=math.inf, mutable=True, within=pyo.Any)
    m.factor = pyo.Param(SLOTS, initialize=0.0, mutable=True, within=pyo.Any)
    m.named = pyo.Expression(SLOTS, initialize=0.0)
    m.own = pyo.Var(SLOTS, bounds=(0, 20))
    m.zone = pyo.Block(SLOTS)
    for zone in m.zone.values():
        zone.rules = pyo.Constraint(SLOTS)
    m.fee = pyo.Expression(SLOTS, initialize=0.0)
    m.objective.expr += sum(m.fee.values())


class Edits:
    def __init__(self, random, network, quadratic):
        self.random, self.quadratic = random, quadratic
        self.units = [unit.id for unit in network.generators]
        self.lines = [line.id for line in network.lines]
        self.buses = [bus.id for bus in network.buses]

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def amount(self, low, high):
        return float(self.random.uniform(low, high))

    def variable(self):
        name, ids = self.pick([("output", self.units)] * 2 + [("flow", self.lines), ("own", SLOTS)])
        index = self.pick(ids)
        return lambda m: m.component(name)[index]

    def draw(self):
        kinds = [self.row, self.row, self.drop, self.switch, self.param, self.param, self.data, self.named]
        kinds += [self.bound, self.fix, self.free, self.domain, self.fee, self.fee, self.alias, self.mark]
        kind = self.pick(kinds)
        return kind.__name__, kind()

    def row(self):
        x, y, zone, slot, k = self.variable(), self.variable(), *(self.pick(SLOTS) for _ in range(3))
        limit, share = self.amount(20, 90), self.amount(-1, 1)
        relation = self.pick(
            [
                lambda m: x(m) + share * y(m) <= limit,
                lambda m: x(m) + m.factor[k] * y(m) <= m.high[k],
                lambda m: pyo.inequality(m.low[k], x(m) + m.named[k], m.high[k]),
                lambda m: pyo.inequality(-limit, x(m) - m.factor[k] * (y(m) + 3), limit),
                lambda m: x(m) + m.own[k] >= m.low[k],
                lambda m: x(m) + m.named[k] + 2 * m.own[k] == limit / 2,
                lambda m: x(m) + m.own[k] <= 0.3 * sum(m.demand.values()),
            ]
        )
        return lambda m: m.zone[zone].rules.__setitem__(slot, relation(m))

    def drop(self):
        zone = self.pick(SLOTS)
        return lambda m: [m.zone[zone].rules.__delitem__(slot) for slot in list(m.zone[zone].rules)[:2]]

    def switch(self):
        zone, unit = self.pick(SLOTS), self.pick(self.units)
        parts = self.pick(
            [
                lambda m: [m.zone[zone]],
                lambda m: [m.zone[zone].rules],
                lambda m: list(m.zone[zone].rules.values())[:1],
                lambda m: [m.minimum_output[unit]],
            ]
        )
        return lambda m: [part.deactivate() if part.active else part.activate() for part in parts(m)]

    def param(self):
        slot = self.pick(SLOTS)
        name, value = self.pick(
            [
                *[("high", self.amount(15, 70))] * 2,
                ("high", math.inf),
                ("low", self.amount(-30, 15)),
                ("low", -math.inf),
                ("factor", self.amount(-1, 1)),
                ("factor", 0.0),
            ]
        )
        return lambda m: m.component(name)[slot].set_value(value)

    def data(self):
        name, index, value = self.pick(
            [
                ("rating", self.pick(self.lines), self.pick([self.amount(15, 90), math.inf])),
                ("demand", self.pick(self.buses), self.amount(0, 70)),
                ("shed_cost", self.pick(self.buses), self.amount(50, 2000)),
                ("capacity", self.pick(self.units), self.amount(20, 150)),
                ("ramp", self.pick(self.units), self.amount(0, 40)),
                ("slope", (self.pick(self.units), 0), self.amount(5, 100)),
            ]
        )
        return lambda m: m.component(name)[index].set_value(value)

    def named(self):
        x, slot, other, share = self.variable(), self.pick(SLOTS), self.pick(SLOTS), self.amount(-1, 1)
        body = self.pick([lambda m: share * x(m) + 2, lambda m: m.factor[other] * x(m), lambda m: 5 * share])
        return lambda m: m.named[slot].set_value(body(m))

    def bound(self):
        x, slot, limit = self.variable(), self.pick(SLOTS), self.amount(10, 80)
        upper = self.pick([lambda m: limit, lambda m: m.high[slot], lambda m: limit + 5 * m.factor[slot]])
        # The user's own variables stay bounded, since a fee may reward them.
        return lambda m: x(m).setub(limit if x(m).parent_component() is m.own else upper(m))

    def fix(self):
        x, value = self.variable(), self.pick([0, self.random.integers(15).item()])
        # The user's own may become binary, and solvers differ on one that is fixed outside its domain.
        return lambda m: x(m).fix(value % 2 if x(m).parent_component() is m.own else value, True)

    def free(self):
        name = self.pick(["output", "flow", "own"])
        return lambda m: m.component(name).unfix()

    def domain(self):
        slot, domain = self.pick(SLOTS), self.pick([pyo.Reals, pyo.Reals, pyo.Integers, pyo.Binary])
        return lambda m: setattr(m.own[slot], "domain", domain)

    def fee(self):
        x, y, slot, k = self.variable(), self.variable(), self.pick(SLOTS), self.pick(SLOTS)
        price, weight = self.amount(-20, 40), self.amount(0.05, 1)
        linear = [
            lambda m: price * x(m) + 7,
            lambda m: price * m.factor[k] * x(m),
            lambda m: price * m.named[k],
            lambda m: 0.0,
        ]
        curved = [
            lambda m: weight * x(m) ** 2,
            lambda m: weight * (x(m) - 0.5 * y(m) - price) ** 2,
            lambda m: (1 + m.factor[k]) * weight * x(m) ** 2,
            lambda m: weight * (m.named[k] + x(m)) ** 2,
        ]
        body = self.pick(linear + 2 * curved * self.quadratic)
        return lambda m: m.fee[slot].set_value(body(m))

    def alias(self):
        zone = self.pick(SLOTS)

        def edit(m):
            m.del_component("alias")
            m.alias = pyo.Reference(m.zone[zone].rules[:])

        return edit

    def mark(self):
        zone, holds = self.pick(SLOTS), self.pick([True, True, False])
        return lambda m: m.after_outages.set_value(m.zone[zone].rules, holds)

    def failure(self):
        """A name, an edit after which no solver may give a plan, and the edit that undoes it."""
        unit = self.pick(self.units)

        def with_param(m, **value):
            m.bad.limit = pyo.Param(mutable=True, within=pyo.Any, **value)
            return pyo.Constraint(expr=m.bad.x <= m.bad.limit)

        makers = {
            "infeasible": lambda m: pyo.Constraint(expr=m.output[unit] + m.bad.x <= -1e4),
            "unset": with_param,
            "nan": lambda m: with_param(m, initialize=math.nan),
            "two objectives": lambda m: pyo.Objective(expr=m.output[unit]),
            "disjunction": lambda m: Disjunction(expr=[[m.output[unit] <= 5], [m.output[unit] >= 50]]),
            "sine": lambda m: pyo.Constraint(expr=pyo.sin(m.bad.x) <= 0.5),
        }
        name = self.pick(list(makers))

        def spoil(m):
            m.bad = pyo.Block()
            m.bad.x = pyo.Var(bounds=(0, 1))
            m.bad.part = makers[name](m)

        return name, spoil, lambda m: m.del_component("bad")
