"""PowerWorld's objects by the concise names of their fields, whichever names the file uses."""

import math
from collections.abc import Mapping

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.powerworld.blocks import AuxObject

# The fields that are read, each with its older names. The keys stand before the bar.
FIELDS = {
    "bus": (
        "number=busnum | name=busname nomkv=busnomvolt slack=busslack cat=buscat status=busstatus "
        "vpu=buspuvolt areanumber=areanum nomg=busg:1 nomb=busb:1 subnumber=subnum "
        "latitude=latitude:1 longitude=longitude:1"
    ),
    "substation": "number=subnum | latitude longitude",
    "load": (
        "busnum id=loadid | status=loadstatus smw=loadsmw smvar=loadsmvr imw=loadimw zmw=loadzmw mw=loadmw "
        "mvar=loadmvr diststatus distmwinput=distmw"
    ),
    "shunt": "busnum id=shuntid | status=ssstatus=shuntstatus mwnom=ssnmw=shuntmw mvarnom=ssnmvr=shuntmvr",
    "gen": (
        "busnum id=genid | status=genstatus mwsetpoint=genmwsetpoint=genmw=mw mwmax=genmwmax mwmin=genmwmin "
        "mvarmax=genmvrmax mvarmin=genmvrmin voltset=genvoltset agc=genagcable "
        "enforcemwlimit=genenforcemwlimits costmodel=gencostmodel fuelcost=genfuelcost "
        "variableom=genvariableom fixedcost=genfixedcost=fuelindependentfixedcost ioa=genioa iob=geniob "
        "ioc=genioc iod=geniod costmultiplier=gencostmultiplier costshift=gencostshift"
    ),
    "branch": (
        "busnumfrom=busnum busnumto=busnum:1 circuit=linecircuit | status=linestatus r=liner x=linex b=linec "
        "g=lineg limitmvaa=lineamva=linemva limitmvab=lineamva:1=linebmva=linemva:1 tap=linetap=linexfratio "
        "phase=linephase bypass=seriescapstatus monitor=linemonele impcorrtable=xftablenum "
        "xfmvabase rxfbase=liner:1 xxfbase=linex:1 tapxfbase=linetap:1 xfnomkvbasefrom=xfnominalkv "
        "xfnomkvbaseto=xfnominalkv:1 tapfixedfrom=xffixedtap tapfixedto=xffixedtap:1 xfauto=autocontrol"
    ),
}
_WORDS = {"closed": True, "open": False, "yes": True, "no": False, "connected": True, "disconnected": False}
_WORDS |= {"bypassed": True, "not bypassed": False, "1": True, "0": False}


class Element:
    """A bus, branch or other element, with all that the file's blocks give for it."""

    def __init__(self, kind: str, key: tuple[str, ...]) -> None:
        self.kind, self.key = kind, key
        self.values: dict[str, str] = {}
        self.subdata: dict[str, str] = {}

    def __contains__(self, field: str) -> bool:
        return field in self.values

    @property
    def id(self) -> str:
        return "_".join(self.key)

    def number(self, field: str, default: float | None = 0.0) -> float:
        """With no `default`, the field must be there."""
        try:
            value = float(self.values.get(field, "nan" if default is None else default))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            found = f"is '{self.values[field][:40]}'" if field in self else "is missing"
            raise InputError(f"{self.kind} {self.id}: {field} {found}. Give a number.")
        return value

    def flag(self, field: str, default: bool) -> bool:
        word = self.values.get(field, "").lower()
        if word and word not in _WORDS:
            raise InputError(
                f"{self.kind} {self.id}: {field} is '{word[:40]}'. Give Closed or Open, YES or NO."
            )
        return _WORDS.get(word, default)


def elements(objects: Mapping[str, list[AuxObject]], kind: str, notes: Notes) -> list[Element]:
    """A later block adds to the element that has the same keys, as it does in PowerWorld."""
    keys = [entry.partition("=")[0] for entry in FIELDS[kind].partition("|")[0].split()]
    concise = {name: entry.partition("=")[0] for entry in FIELDS[kind].split() for name in entry.split("=")}
    found: dict[tuple[str, ...], Element] = {}
    unread: dict[str, None] = {}
    for each in [*objects.get(kind, ()), *(objects.get("transformer", ()) if kind == "branch" else ())]:
        values = {concise[name]: value for name, value in each.values.items() if name in concise and value}
        unread |= {name: None for name, value in each.values.items() if name not in concise and value}
        values = {name: "1" for name in keys if name in ("id", "circuit")} | values
        if not all(values.get(name, "").isdigit() for name in keys if name not in ("id", "circuit")):
            raise InputError(f"its {kind} data lacks bus numbers. Save it with numbers as the key fields.")
        key = tuple(values[name] for name in keys)
        element = found.setdefault(key, Element(kind, key))
        element.values |= values
        element.subdata |= each.subdata
    notes.about(unread, f"Fields of {kind} data that are not read")
    return list(found.values())
