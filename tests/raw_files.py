"""One small network, written as each version of PSS/E's RAW format lays it out."""

import re

import powerio

ORDER = (
    "BUS, LOAD, FIXED SHUNT:31, VOLTAGE DROOP CONTROL:36, GENERATOR, SWITCHING DEVICE RATING SET:36, BRANCH, "
    "SYSTEM SWITCHING DEVICE:34, TRANSFORMER, AREA, TWO-TERMINAL DC, VSC DC LINE, IMPEDANCE CORRECTION, "
    "MULTI-TERMINAL DC, MULTI-SECTION LINE, ZONE, INTER-AREA TRANSFER, OWNER, FACTS DEVICE, "
    "SWITCHED SHUNT:31, GNE:32, INDUCTION MACHINE:33, LOAD TYPE:36, INTERFACE:36, INTERFACE ELEMENT:36, "
    "SUBSTATION:34"
)


def sections(version):
    """Five buses, with the ratings and fields that each version has."""
    new, old = version >= 34, version <= 30
    more = ",0" * (10 if new else 1)
    nreg = node = ",0" * (version >= 35)
    limits = ",1.1,0.9,1.1,0.9" * (version > 32)

    def bus(number, name, kv, kind):
        rest = f"0,{4 * (number == 3)},7,1,1.0,0,1" if old else f"7,1,1,1.0,0{limits}"
        return f"{number},'{name}',{kv},{kind},{rest}"

    def branch(ends, x, status=1):
        name, after = "'North, 1/2'," * new, ",0" * (version == 36) + ",1" * (not old)
        return f"{ends},0.01,{x},0.02,{name}90,110{more},0,0,0,0,{status}{after},10,1,1"

    def winding(ratio, kv=0, angle=0):
        return f"{ratio},{kv},{angle},50,60{more},0,0{node},1.1,0.9,1.1,0.9,33,0,0,0" + ",0" * (version > 31)

    owners = "1,1,0,1,0,1,0,1" + ",''" * (version > 32)
    places = [("A, B/C", 132, 3), ("B", 132, 2), ("C", 33, 1), ("D", 11, 1), ("E", 132, 4)]
    return {
        "BUS": [bus(number, *place) for number, place in enumerate(places, 1)],
        "LOAD": [
            f"{load},0,0,0,0,1" + ",1" * (not old)
            for load in ("3,'1',1,1,1,30,5", "4,'1',1,1,1,12,2", "4,'2',0,1,1,99,0")
        ],
        "FIXED SHUNT": ["3,'1',1,0,4"],
        "GENERATOR": [
            f"1,'1',32,0,50,-50,1.02,0{nreg},100,0,1,0,0,1,1,100,200,0{nreg},1,1",
            f"2,'G2',10,0,50,-50,1.01,0{nreg},100,0,1,0,0,1,1,100,25,5{nreg},1,1",
        ],
        "BRANCH": [branch("1,2,'1'", 0.1), branch("1,2,'2'", 0.2), branch("1,2,'3'", 0.3, status=0)],
        "TRANSFORMER": [
            f"2,3,0,'T',2,2,1,0,0,2,'Tx',1,{owners}",
            "0,0.1,50",
            winding(138.6, 132, 3),
            "36.3,33",
            f"1,3,4,'W',1,2,1,0,0,2,'T3',1,{owners}",
            "0,0.1,50,0,0.2,50,0,0.15,50,1,0",
            *(winding(ratio) for ratio in (1.0, 1.02, 1.0)),
        ],
    }


def raw(version=33, **changed):
    parts = sections(version) | {name.replace("_", " ").upper(): rows for name, rows in changed.items()}
    parts = {name.replace("-", " "): rows for name, rows in parts.items()}
    header = f"0, 100.0, {version}, 0, 0, 50.0 / a test" if version > 30 else f"0, 100.0 / PSS/E-{version}.0"
    lines = [header, "title", ""]
    if version >= 35:
        lines += ["GENERAL, THRSHZ=0.0001", "0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA", "@! I,'NAME'"]
    listed = (entry.partition(":") for entry in ORDER.split(", "))
    names = [name for name, _, since in listed if int(since or 0) <= version]
    if version <= 30:
        names.insert(names.index("IMPEDANCE CORRECTION"), "SWITCHED SHUNT")
    for name in names:
        lines += [*parts.get(name.replace("-", " "), []), f"0 / END OF {name} DATA"]
    return "\n".join([*lines, "Q", ""])


def as_rawx(text):
    """As powerio writes it, which finds each section by the comment before it."""
    ending = r"END OF (.*) DATA\n(?=(?:.*\n)*?0 / END OF (.*) DATA)"
    titled = re.sub(ending, r"END OF \1 DATA, BEGIN \2 DATA\n", text)
    return powerio.emit(powerio.parse(titled.encode(), format="psse", name="grid.raw"), "psse-rawx").text
