"""The last day-ahead plan of a watch, kept in its ledger, from which the next one carries on."""

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.ahead.present import Course, Present
from bushfire_pyomo.live.ledger import Ledger

FACT = "day-ahead plan"
CARRIES_ON = (
    "No new state was given, so units and storage are taken to have followed the last plan. "
    "Give a table with --state, or save that table again, to say otherwise."
)
CANNOT_CARRY_ON = (
    "The last plan is of other units, another length of period or a later time, "
    "so this one does not carry on from it."
)


class CarriedPlan:
    """The keeper of that plan. `boundary` numbers the clock's periods, and `stated` marks a table."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def present(
        self, case: Case, boundary: int, stated: str | None, notes: list[str]
    ) -> tuple[Present, Bools] | None:
        """The state now and the statuses planned from now on. None with no plan, or with a newer table."""
        kept = self._ledger.fact(FACT)
        if kept is None or (stated is not None and stated != kept["stated"]):
            return None
        if kept["of"] != _subject(case) or boundary < kept["boundary"]:
            notes.append(CANNOT_CARRY_ON)
            return None
        on, hours, output, stored, ordered = kept["present"]
        present = Present(
            np.array(on, bool),
            np.array(hours),
            np.array(output),
            np.array(stored),
            tuple(map(tuple, ordered)),
        )
        course = Course(
            present, np.array(kept["on"], bool), np.array(kept["output"]), np.array(kept["stored_mwh"])
        )
        elapsed = boundary - kept["boundary"]
        notes += [CARRIES_ON] if elapsed or kept["carried"] else []
        return course.after(elapsed, case.network, case.settings.period_minutes / 60), course.on[elapsed:]

    def keep(self, course: Course, case: Case, boundary: int, stated: str | None, carried: bool) -> None:
        now = course.present
        self._ledger.set_fact(
            FACT,
            {
                "of": _subject(case),
                "boundary": boundary,
                "stated": stated,
                "carried": carried,
                "present": [
                    *(each.tolist() for each in (now.on, now.hours, now.output, now.stored_mwh)),
                    now.ordered,
                ],
                "on": course.on.tolist(),
                "output": course.output.tolist(),
                "stored_mwh": course.stored_mwh.tolist(),
            },
        )


def _subject(case: Case) -> list[object]:
    units = [[unit.id, bool(case.settings.commit and unit.commitment)] for unit in case.network.generators]
    return [units, [unit.id for unit in case.settings.storage], case.settings.period_minutes]
