"""Ends Benders decomposition by a deadline, at the best schedule that it has seen."""

from bushfire_pyomo.deadline import Deadline, now

# The first pass over the scenarios may take this share of the time left. If it does not end, it is a sample.
FIRST_PASS_SHARE = 0.35
# To go back to an earlier schedule, and to find the prices, takes about as long as so many rounds.
ROUNDS_TO_FINISH = 1.5


class Pace:
    """The time that rounds take, and the cost of each round's schedule, by how many cuts it was made with."""

    def __init__(self, deadline: Deadline) -> None:
        self._deadline, self._mark = deadline, now()
        self._round = self._pass = 0.0
        self._costs: dict[int, tuple[float, bool]] = {}
        self.ran_out = False

    def for_first_pass(self) -> Deadline:
        return self._deadline.share(FIRST_PASS_SHARE)

    def master_solved(self) -> None:
        self._round, self._mark = now() - self._mark, now()

    def passed_over_all(self, seconds: float) -> None:
        self._pass = seconds
        self._mark += seconds

    def note(self, cuts: int, cost: float, is_exact: bool) -> None:
        """A cost that is not exact is a lower bound."""
        self._costs[cuts] = cost, is_exact
        if self.ran_out and is_exact:
            # There is time to check one schedule, and no more.
            self._costs = {key: known for key, known in self._costs.items() if known[1]}

    def ends(self, is_open: bool) -> bool:
        """Whether the time is too short for another round, which a gap that `is_open` would need."""
        needed = (1 + ROUNDS_TO_FINISH) * self._round + self._pass
        self.ran_out |= is_open and self._deadline.left() <= needed
        return self.ran_out

    def best(self, present: int) -> int:
        """Of the schedules that can be had again, by dropping cuts from the `present` number."""
        costs = {cuts: cost for cuts, (cost, _) in self._costs.items() if cuts <= present}
        return min(costs, key=costs.__getitem__, default=present)
