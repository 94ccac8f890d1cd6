"""Which parts of a mirror each Param and named expression reaches."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pyomo.core.expr.numvalue import native_numeric_types

from bushfire_pyomo.solvers.changes import Watch, require_numbers
from bushfire_pyomo.solvers.linear import NotLinear
from bushfire_pyomo.solvers.ownership import within_own
from bushfire_pyomo.solvers.parts import Part


class Dependents:
    """The parts that use each Param or named expression, which is watched for as long as any does.

    `admit` may refuse a new or changed item.
    """

    def __init__(self, watch: Watch, admit: Callable[[Any], None] = lambda _: None) -> None:
        self.watch, self._admit = watch, admit
        # Dicts serve as sets that keep their order, so that no result depends on an address in memory.
        self.parts: dict[int, dict[Part, None]] = {}
        self._added_by_user: set[int] = set()

    def add(self, part: Part, items: list[Any]) -> bool:
        """Records that a part uses these items. Returns whether any of them is the user's."""
        for item in items:
            if id(item) not in self.parts:
                self._admit(item)
                self.watch.add([item])
                self.parts[id(item)] = {}
                if not within_own(item):
                    self._added_by_user.add(id(item))
            self.parts[id(item)][part] = None
        return bool(self._added_by_user) and not self._added_by_user.isdisjoint(map(id, items))

    def remove(self, part: Part, items: list[Any]) -> None:
        for item in items:
            users = self.parts.get(id(item))
            if users is not None:
                users.pop(part, None)
                if not users:
                    del self.parts[id(item)]
                    self._added_by_user.discard(id(item))
                    self.watch.discard(item)

    def reached_by(self, items: list[Any]) -> dict[Part, list[int]]:
        """Each part that uses any of these, with the ids of those that it uses."""
        reached: dict[Part, list[int]] = defaultdict(list)
        for item in items:
            if users := self.parts.get(key := id(item)):
                self._admit(item)
                for part in users:
                    reached[part].append(key)
        return reached


def require_plain_number(param: Any) -> None:
    """Refuses a Param that holds an array or a formula, which could change where no watch sees it."""
    value = getattr(param, "_value", None)
    if value.__class__ not in native_numeric_types or value != value:
        require_numbers([param])
        raise NotLinear
