"""Reads a MATPOWER `.m` file. A statement that it does not know is refused, never skipped."""

import math
import re
from collections.abc import Iterator

import numpy as np

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.matpower import syntax as matlab
from bushfire_pyomo.io.networks.matpower.case import MatpowerCase
from bushfire_pyomo.io.networks.matpower.syntax import Statement
from bushfire_pyomo.io.networks.notes import Notes, at

_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*=\s*(.+)", re.DOTALL)
_TABLE = re.compile(r"[\[{](.*)[\]}]", re.DOTALL)
_COLUMN_NAMES = re.compile(r"define_constants|\[[\w~]*\]=idx_(bus|brch|gen|cost|dcline)")
_HEADED_TABLE = re.compile(r"%column_names%(.*)\s+\w+\.(\w+)")
_CONVERTED_COLUMNS = ("PD", "QD", "BR_R", "BR_X", "BASE_KV")
_REMEDY = "Load the case in MATPOWER and write it out with savecase, which leaves only tables."


def parse_script(script: str, notes: Notes) -> MatpowerCase:
    case = _Script(notes).read(matlab.statements(script))
    case.column_names = {field: columns.split() for columns, field in _HEADED_TABLE.findall(script)}
    return case


class _Script:
    """The reader of a `.m` file's statements, which fills a case as it goes."""

    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.case = MatpowerCase()
        self.prefix = "mpc."
        self.variables: dict[str, float] = {}

    def read(self, statements: Iterator[Statement]) -> MatpowerCase:
        for position, statement in enumerate(statements):
            text = statement.text
            if position == 0 and (header := re.match(r"function\s*(?:\[?\s*(\w+)\s*\]?\s*=|\[)", text)):
                # Version 1 returns its tables one by one, with no struct.
                self.prefix = f"{header[1]}." if header[1] else ""
            elif text == "return":
                break
            elif (switch := re.fullmatch(r"if\s+(\w+)", text)) and self.variables.get(switch[1]) == 0:
                _skip_block(statements, statement)
            elif text not in ("end", "endfunction") and not self._convert(statement):
                self._assign(statement)
        return self.case

    def _assign(self, statement: Statement) -> None:
        assignment = _ASSIGNMENT.fullmatch(statement.text)
        if not assignment or assignment[1] in (*_CONVERTED_COLUMNS, self.prefix[:-1]):
            raise _unknown(statement)
        target, value = assignment.groups()
        field = target.removeprefix(self.prefix) if target.startswith(self.prefix) else None
        table = _TABLE.fullmatch(value)
        rows = matlab.rows(table[1], statement.line) if table else None
        if field in mp.WIDTHS:
            if rows is None:
                raise _unknown(statement)
            self._read_table(field, list(rows))
        elif field in mp.NAME_LISTS and rows:
            self.case.names[field] = [matlab.unquoted(cells[0]) for _, cells in rows]
        elif field == "baseMVA":
            with at(f"line {statement.line}"):
                self.case.base_mva = matlab.number(value, self.variables)
        elif table or matlab.is_string(value):
            self.variables.pop(target, None)
            if field == "branch_risk" and rows:
                self.case.risks = [cells for _, cells in rows]
            if field != "version" and (table is None or table[1].strip()):
                # A variable outside the case is no field of it, whatever its name.
                self.case.unused.append(target if field else f"variable {target}")
        else:
            try:
                self.variables[target] = matlab.number(value, self.variables)
            except InputError:
                raise _unknown(statement) from None
            if field and self.prefix and field != "version":
                self.case.unused.append(target)

    def _read_table(self, name: str, rows: list[tuple[int, list[str]]]) -> None:
        widths = [len(cells) for _, cells in rows]
        # Cost rows state their own length. Elsewhere an odd row means that its columns have slipped.
        if not name.endswith("cost") and len(set(widths)) > 1:
            usual = int(np.bincount(widths).argmax())
            line, cells = next(row for row in rows if len(row[1]) != usual)
            raise InputError(
                f"line {line}: this row of mpc.{name} has {len(cells)} values and others have {usual}. "
                "Give every row the same columns, with a point for decimals."
            )
        table = np.full((len(rows), max(widths, default=0)), np.nan)
        for values, (line, cells) in zip(table, rows, strict=True):
            with at(f"line {line}"):
                values[: len(cells)] = [matlab.number(cell, self.variables) for cell in cells]
        self.case.tables[name] = table
        self.case.file_lines[name] = [line for line, _ in rows]

    def _convert(self, statement: Statement) -> bool:
        """Applies the statement if it is one with which MATPOWER's feeders convert their units."""
        code = re.sub(r"\.\.\.|[\s,]", "", statement.text)
        if self.prefix:
            code = code.replace(self.prefix, "mpc.")
        code = re.sub(r"(?<=[*/])1000$", "1e3", code)
        tables, variables = self.case.tables, self.variables
        try:
            match code:
                case "Vbase=mpc.bus(1BASE_KV)*1e3":
                    variables["Vbase"] = float(tables["bus"][0, mp.BASE_KV]) * 1e3
                case "Sbase=mpc.baseMVA*1e6" if self.case.base_mva:
                    variables["Sbase"] = self.case.base_mva * 1e6
                case "mpc.branch(:[BR_RBR_X])=mpc.branch(:[BR_RBR_X])/(Vbase^2/Sbase)":
                    tables["branch"][:, [mp.BR_R, mp.BR_X]] *= variables["Sbase"] / variables["Vbase"] ** 2
                    self.notes.say(f"Line {statement.line} converts impedances from ohms to per unit.")
                case "mpc.bus(:[PDQD])=mpc.bus(:[PDQD])/1e3":
                    tables["bus"][:, [mp.PD, mp.QD]] /= 1e3
                    self.notes.say(f"Line {statement.line} converts loads from kW to MW.")
                case "mpc.bus(:QD)=mpc.bus(:PD)*sin(acos(pf))":
                    bus = tables["bus"]
                    bus[:, mp.QD] = bus[:, mp.PD] * math.sin(math.acos(variables["pf"]))
                case "mpc.bus(:PD)=mpc.bus(:PD)*pf":
                    tables["bus"][:, mp.PD] *= variables["pf"]
                    self.notes.say(f"Line {statement.line} applies a power factor of {variables['pf']:g}.")
                case _:
                    return _COLUMN_NAMES.fullmatch(code) is not None
        except (LookupError, ArithmeticError, ValueError):
            raise InputError(
                f"line {statement.line}: this conversion lacks its table, or a usable base kV, base power or "
                "power factor. Set them above it."
            ) from None
        return True


def _skip_block(statements: Iterator[Statement], opening: Statement) -> None:
    """Passes over an `if` that is switched off, where nothing else depends on it."""
    for statement in statements:
        if statement.text in ("end", "endif"):
            return
        if re.match(r"(if|else|elseif|for|parfor|while|switch|try)\b", statement.text):
            raise _unknown(statement)
    raise _unknown(opening)


def _unknown(statement: Statement) -> InputError:
    shown = statement.text.partition("\n")[0][:70]
    return InputError(
        f"line {statement.line}: {shown!r} is code that may change the data, and no code is run. {_REMEDY}"
    )
