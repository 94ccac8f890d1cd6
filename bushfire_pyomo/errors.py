"""The errors a user can meet. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class BushfireError(Exception):
    """Base of this package's errors."""


class InputError(BushfireError, ValueError):
    """A file, setting or argument that cannot be used. The command line exits with 2."""


class Ambiguous(InputError):
    """Input with several readings. It is never passed over as a bad record: the user must choose."""


class Unusable(InputError):
    """A file that is damaged, or holds nothing of the kind. Among others, it may be passed over."""


class CutShort(Unusable):
    """The end of a file, or of a service's reply, is missing. What came before it can be used."""


class SolveError(BushfireError, RuntimeError):
    """A solve that gave no optimal plan. The command line exits with 3."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    known = list(choices)
    nearest = get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from {listing(known, 20)}."


def listing(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = [str(name) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def require_count(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and (not isinstance(count, int) or count < 1):
            raise InputError(f"{name} is {count}. Give a whole number, 1 or more.")
