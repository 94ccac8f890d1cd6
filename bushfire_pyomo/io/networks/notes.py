"""How a reader tells the user what it assumed, and where a fault lies."""

from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import contextmanager

from bushfire_pyomo.errors import InputError, listing


class Notes:
    """A reader's assumptions, as sentences for `Network.notes`. One about many elements is said once."""

    def __init__(self) -> None:
        self._ids: dict[str, list[object]] = {}
        self._left_out: set[str] = set()

    def say(self, *sentences: str) -> None:
        for sentence in sentences:
            self._ids.setdefault(sentence, [])

    def about(self, ids: Iterable[object], description: str) -> None:
        """Gives "description (count): the first few ids.", or nothing where there are no ids."""
        for id_ in ids:
            self._ids.setdefault(description, []).append(id_)

    def leave_out(self, ids: Iterable[object], description: str, prefix: str = "") -> None:
        """As `about`, for elements that the file has and the network will not."""
        names = [str(id_) for id_ in ids]
        self._left_out.update(names)
        self.about((prefix + name for name in names), description)

    def keeps(self, what: str, id_: str, in_service: object, buses: Sequence[str], live: Set[str]) -> bool:
        """Whether an element is in service, at distinct buses that are `live`. If not, notes why."""
        if not in_service:
            self.leave_out([id_], f"{what} out of service are left out")
        elif not all(bus in live for bus in buses):
            self.leave_out([id_], f"{what} at isolated buses are left out")
        elif len(set(buses)) < len(buses):
            self.leave_out([id_], f"{what} that join a bus to itself are left out")
        else:
            return True
        return False

    def left_out(self) -> frozenset[str]:
        return frozenset(self._left_out)

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{text} ({len(ids):,}): {listing(ids)}." if ids else text for text, ids in self._ids.items()
        )


@contextmanager
def at(place: object) -> Iterator[None]:
    """Puts the file, line or element in front of any refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if place is None else f"{place}: {error}") from None
