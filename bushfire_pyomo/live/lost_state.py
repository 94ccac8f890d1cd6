"""Notices a state that is behind the plans beside it: one that was lost, emptied, or put back from a copy."""

import time
from typing import NamedTuple

from bushfire_pyomo.live.ledger import STATE, Ledger

PLANS_MADE = "plans made"


class LostRecord(NamedTuple):
    """When it was noticed, in seconds since 1970, and what to say of it."""

    noticed: float
    words: str


def lost_state(ledger: Ledger, last_plan: int) -> LostRecord | None:
    """The last such loss in this folder, be it found now or at an earlier start."""
    made = ledger.fact(PLANS_MADE)
    # A kill may come between storing a plan and counting it.
    if last_plan and (ledger.is_new or (made is not None and last_plan > made + 1)):
        cause = "was missing or empty" if ledger.is_new else f"is from before plan {made + 1:,}"
        words = (
            f"Part of the fire's record is lost: at plan {last_plan + 1:,}, {STATE} {cause}. "
            "Reports whose files were deleted or overwritten are missing, so what is out may be shown in "
            "service. Put those files back, or restore the state."
        )
        ledger.set_fact("lost", [time.time(), words])
    ledger.set_fact(PLANS_MADE, last_plan)
    return (kept := ledger.fact("lost")) and LostRecord(*kept)
