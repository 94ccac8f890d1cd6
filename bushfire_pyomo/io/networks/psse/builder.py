"""What every part of a RAW file's reading shares: which buses are live, ids, notes and AC data."""

from collections import Counter

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.ac_data import AcData
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.psse.library import Parsed
from bushfire_pyomo.io.networks.psse.records import RawRow


class Builder:
    """The state shared while a RAW file is read: live buses, ids in use, notes and AC data."""

    def __init__(self, parsed: Parsed, notes: Notes) -> None:
        self.notes = notes
        self.ac = AcData()
        self.buses = {str(bus["id"]): bus for _, bus in parsed.buses}
        self.live = {id_ for id_, bus in self.buses.items() if bus["kind"] != "ISOLATED"}
        self._uses: Counter[tuple[str, str]] = Counter()

    def id_of(self, kind: str, *parts: str) -> str:
        """A unique id of these parts, joined by underscores, which no spreadsheet takes for a date."""
        id_ = "_".join(parts)
        self._uses[kind, id_] += 1
        if (count := self._uses[kind, id_]) > 1:
            id_ = f"{id_}_{count}"
            self.notes.about([id_], "Elements that repeat another's buses and id are numbered")
        return id_

    def keeps(self, what: str, id_: str, row: RawRow, in_service: object, *buses: str) -> bool:
        """Whether an element is on, at buses that are on. Otherwise it is noted."""
        if unknown := [bus for bus in buses if bus not in self.buses]:
            raise InputError(f"line {row.line}: there is no bus {unknown[0]}. Add it or correct the number.")
        return self.notes.keeps(what, id_, in_service, buses, self.live)
