"""Groups of scenarios that share a cut, so that the model's size does not grow with their number."""

from collections.abc import Mapping

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints

# Slopes that point this nearly the same way share a group even while others are free.
ALIKE = 0.9999


class Groups:
    """The scenarios' groups. One may join at any time: it costs 0 or more, so earlier cuts still hold."""

    def __init__(self, scenarios: int, most: int) -> None:
        self._group, self._most = np.full(scenarios, -1), most
        self._leaders: list[Floats] = []
        self._lists: list[list[int]] = []

    def members(self) -> Ints:
        return np.flatnonzero(self._group >= 0)

    def lacks(self) -> Bools:
        return self._group < 0

    def lists(self) -> list[list[int]]:
        return self._lists

    def sums(self, amounts: Floats) -> Floats:
        """By group, for each row of amounts by scenario."""
        members = self.members()
        return np.array([np.bincount(self._group[members], row[members], self._most) for row in amounts])

    def admit(self, stakes: Floats, slopes: Mapping[int, Floats]) -> None:
        """The dearest newcomers lead groups of their own. Others join the leader with the likest slopes."""
        # Some groups are kept for scenarios that only a later schedule troubles.
        room = len(self._lists) + -(-(self._most - len(self._lists)) * 3 // 4)
        leaders = np.reshape(self._leaders, (len(self._leaders), -1)) if self._leaders else None
        for scenario in sorted((s for s in slopes if self._group[s] < 0), key=lambda s: -stakes[s]):
            direction = slopes[scenario] / (np.linalg.norm(slopes[scenario]) or 1.0)
            likeness = np.zeros(1) if leaders is None else leaders @ direction
            group = int(likeness.argmax())
            if likeness[group] < ALIKE and len(self._lists) < room:
                group = len(self._lists)
                self._leaders.append(direction)
                self._lists.append([])
                leaders = np.array(self._leaders)
            self._group[scenario] = group
            self._lists[group].append(scenario)
