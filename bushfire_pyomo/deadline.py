"""The moment by which a piece of work should end."""

import math
from time import monotonic
from typing import NamedTuple


class Deadline(NamedTuple):
    """A time on the monotonic clock."""

    end: float = math.inf

    @classmethod
    def after(cls, seconds: float | None, since: float | None = None) -> "Deadline":
        return NEVER if seconds is None else cls((now() if since is None else since) + seconds)

    def left(self) -> float:
        """In seconds, and 0 once it has passed."""
        return max(self.end - now(), 0.0)

    def share(self, share: float) -> "Deadline":
        """The deadline of a step that may take this share of the time left."""
        return Deadline(now() + share * self.left())


NEVER = Deadline()


def now() -> float:
    return monotonic()
