"""Turns tables with named fields, as a RAWX file holds them, into the records of a RAW file of version 35."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.psse.records import GNE_REFUSAL, RawFile, RawRow, Record
from bushfire_pyomo.io.networks.psse.versions import BYPASSED

Fields = Mapping[str, Any]
Tables = Mapping[str, list[dict[str, Any]]]


def _each(pattern: str, values: Iterable[object]) -> str:
    return " ".join(pattern.replace("#", str(value)) for value in values)


_OWNERS, _RATES = _each("o# f#", range(1, 5)), _each("rate#", range(1, 13))
_WINDING = (
    f"windv# nomv# ang# {_RATES.replace('rate', 'wdg#rate')} cod# cont# node# rma# rmi# vma# vmi# ntp# tab#"
)
# For each table: its section, and the fields of each line of a record, parted by a bar.
LAYOUTS = {
    "caseid": ("", "ic sbase rev xfrrat nxfrat basfrq title1 title2"),
    "bus": ("BUS", "ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo"),
    "load": (
        "LOAD",
        "ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm loadtype",
    ),
    "fixshunt": ("FIXED SHUNT", "ibus shntid stat gl bl"),
    "generator": (
        "GENERATOR",
        f"ibus machid pg qg qt qb vs ireg nreg mbase zr zx rt xt gtap stat rmpct pt pb baslod "
        f"{_OWNERS} wmod wpf",
    ),
    "acline": ("BRANCH", f"ibus jbus ckt rpu xpu bpu name {_RATES} gi bi gj bj stat met len {_OWNERS}"),
    "sysswd": ("SYSTEM SWITCHING DEVICE", f"ibus jbus ckt xpu {_RATES} stat nstat met stype name"),
    "transformer": (
        "TRANSFORMER",
        f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {_OWNERS} vecgrp zcod | "
        f"{_each('r# x# sbase#', ('1_2', '2_3', '3_1'))} vmstar anstar "
        + _each(f"| {_WINDING} cr# cx# cnxa#", "123"),
    ),
    "area": ("AREA", "iarea isw pdes ptol arname"),
    "twotermdc": (
        "TWO-TERMINAL DC",
        "name mdc rdc setvl vschd vcmod rcomp delti met dcvmin cccitmx cccacc "
        + _each(
            "| ip# nb# anmx# anmn# rc# xc# ebas# tr# tap# tmx# tmn# stp# ic# nd# if# it# id# xcap#", "ri"
        ),
    ),
    "vscdc": (
        "VSC DC LINE",
        f"name mdc rdc {_OWNERS} "
        + _each(
            "| ibus# type# mode# dcset# acset# aloss# bloss# minloss# smax# imax# pwf# maxq# minq# vsreg# "
            "nreg# rmpct#",
            "12",
        ),
    ),
    "ntermdc": ("MULTI-TERMINAL DC", "name nconv ndcbs ndcln mdc vconv vcmod vconvn"),
    "msline": ("MULTI-SECTION LINE", f"ibus jbus mslid met {_each('dum#', range(1, 10))}"),
    "iatrans": ("INTER-AREA TRANSFER", "arfrom arto trid ptran"),
    "facts": (
        "FACTS DEVICE",
        "name ibus jbus mode pdes qdes vset shmx trmx vtmn vtmx vsmx imx linx rmpct owner set1 set2 vsref "
        "fcreg nreg mname",
    ),
    "swshunt": (
        "SWITCHED SHUNT",
        "ibus shntid modsw adjm stat vswhi vswlo swreg nreg rmpct rmidnt binit "
        + _each("s# n# b#", range(1, 9)),
    ),
    "indmach": (
        "INDUCTION MACHINE",
        "ibus imid stat sc dc area zone owner tc bc mbase ratekv pcode pset hconst aconst bconst dconst "
        "econst ra xa xm r1 x1 r2 x2 x3 e1 se1 e2 se2 ia1 ia2 xamult",
    ),
    "impcor": ("", "itable tap refact imfact"),
    "sub": ("", "isub name lati long srg"),
    "subnode": ("", "inode name ibus stat vm va | isub"),
    "subswd": ("", "inode jnode swdid name type stat nstat xpu rate1 rate2 rate3 | isub"),
    "subterm": ("", "ibus inode type jbus kbus eqid | isub"),
}
# Options for the solution, labels, and the parts of a multi-terminal line, which is refused if it is on.
_PLAY_NO_PART = (
    "general gauss newton adjust tysl solver rating zone owner ntermdcconv ntermdcbus ntermdclink loadtype"
)
_END = RawRow("", ["0"], "")


def split_rawx(text: str, notes: Notes) -> RawFile:
    try:
        tables = {}
        for name, table in json.loads(text, strict=False)["network"].items():
            fields, data = [field.lower() for field in table["fields"]], table["data"]
            rows = data if all(isinstance(row, list) for row in data) else [data]
            if any(len(row) > len(fields) for row in rows):
                raise InputError(f"a row of the table {name} has more values than fields. Correct it.")
            tables[name.lower()] = [dict(zip(fields, row, strict=False)) for row in rows]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"it is not RAWX as PSS/E writes it ({error!s:.100}). Save it again.") from None
    return raw_from_tables(tables, notes)


def raw_from_tables(tables: Tables, notes: Notes) -> RawFile:
    """A field that a row lacks has PSS/E's default."""
    (header,) = _record("caseid", 1, (tables.get("caseid") or [{}])[0])
    if header.number(0):
        raise InputError("it holds changes to another case (IC is 1), not a whole one. Save the whole case.")
    if any(row.get("stat", 1) for row in tables.get("gne", ())):
        raise InputError(GNE_REFUSAL)
    for row in tables.get("acline", ()):
        if row.pop("bp", 0) or row.pop("bypass", 0):
            notes.about([f"{row.get('ibus')}_{row.get('jbus')}_{str(row.get('ckt', 1)).strip()}"], BYPASSED)
            row.update(rpu=0, xpu=0, bpu=0)
    _tell_unread(tables, notes)
    records = {
        name: [_record(name, number, row) for number, row in enumerate(tables.get(name, ()), 1)]
        for name in LAYOUTS
    }
    sections = defaultdict(
        list, {LAYOUTS[name][0]: each for name, each in records.items() if LAYOUTS[name][0]}
    )
    sections["IMPEDANCE CORRECTION"] = _corrections([record[0] for record in records["impcor"]])
    sections["SUBSTATION"] = _substations(records)
    return RawFile(header, 35, sections)


def _record(table: str, number: int, row: Fields) -> Record:
    lines = [[_cell(row.get(field)) for field in line.split()] for line in LAYOUTS[table][1].split("|")]
    if table == "transformer" and not row.get("kbus"):
        lines = [[*lines[0][:2], "0", *lines[0][3:]], lines[1][:3], lines[2], lines[3][:2]]
    if table == "transformer":
        # powerio takes a line that begins with no value for the end of the section.
        for line in lines[2:]:
            if not line[0] and row.get("cw") == 2:
                raise InputError(f"transformer {number}: its windings are in kV, but one has none. Give it.")
            line[0] = line[0] or "1.0"
        lines[1][0] = lines[1][0] or "0.0"
    return [RawRow(f"{number} of the table {table}", cells, "") for cells in lines]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return "'" + " ".join(value.replace("'", "''").splitlines()) + "'"
    return "" if value is None else f"{value:.17g}" if isinstance(value, int | float) else "'?'"


def _tell_unread(tables: Tables, notes: Notes) -> None:
    for name, rows in tables.items():
        if name in LAYOUTS:
            known = {*LAYOUTS[name][1].split(), "name"}
            fields = {
                field: None for row in rows for field, value in row.items() if _cell(value).strip("0' ")
            }
            notes.about(
                (f"{name}.{each}" for each in fields if each not in known), "Fields that are not read"
            )
        elif rows and name not in _PLAY_NO_PART.split():
            notes.about([name], "Tables that are not read: the plan lacks any equipment or limits in them")


def _corrections(points: list[RawRow]) -> list[Record]:
    """Six points to a line, and then one of zeros."""
    records = []
    for number, group in groupby(sorted(points, key=lambda row: row.number(0)), lambda row: row.cells[0]):
        rows = list(group)
        cells = [cell or "0" for row in rows for cell in row.cells[1:]] + ["0.0"] * 3
        records.append(
            [
                RawRow(rows[0].line, [number] * (not k) + cells[k : k + 18], "")
                for k in range(0, len(cells), 18)
            ]
        )
    return records


def _substations(records: Mapping[str, list[Record]]) -> list[Record]:
    parts = defaultdict(list)
    for table in ("subnode", "subswd", "subterm"):
        for row, owner in records[table]:
            parts[owner.text(0), table].append(row)
    return [
        [
            head,
            *(
                row
                for table in ("subnode", "subswd", "subterm")
                for row in (*parts[head.text(0), table], _END)
            ),
        ]
        for (head,) in records["sub"]
    ]
