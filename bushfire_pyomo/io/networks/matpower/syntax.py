"""As much of MATLAB's syntax as a case file needs: statements, tables and arithmetic. Nothing is run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from bushfire_pyomo.errors import InputError

# A quote straight after a name or a bracket is a transpose.
_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_COMMENT = re.compile(rf"({_STRING})|(\.\.\.).*|[%#].*")
_BOUNDARY = re.compile(rf"{_STRING}|\.\.\.\n|[\[\]{{}}();,\n]")
_CELL = re.compile(rf"{_STRING}|\.\.\.\n|[;\n]|(?:(?!\.\.\.)[^\s,;])+")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[Ii]nf|NaN|nan)")
_LONGEST_EXPRESSION = 200
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Statement:
    """One MATLAB statement without its comments, and the line on which it begins."""

    line: int
    text: str


def statements(script: str) -> Iterator[Statement]:
    """The statements of a script, without comments."""
    code = "\n".join(_code_lines(script)) + "\n\n"
    depth, start, line = 0, 0, 1
    for boundary in _BOUNDARY.finditer(code):
        mark = boundary[0]
        depth += (mark in ("[", "{", "(")) - (mark in ("]", "}", ")"))
        if depth == 0 and mark in (";", ",", "\n"):
            if text := code[start : boundary.start()].strip():
                yield Statement(line, text)
            line += code.count("\n", start, boundary.end())
            start = boundary.end()
        elif depth < 0:
            break
    if depth:
        raise InputError(f"line {line}: the brackets from here on do not match. Is the file cut short?")


def _code_lines(script: str) -> Iterator[str]:
    open_blocks = 0
    for line in re.split(r"\r\n|\r|\n", script):
        bare = line.strip()
        open_blocks += bare in ("%{", "#{")
        yield "" if open_blocks else _COMMENT.sub(r"\1\2", line)
        open_blocks -= bare in ("%}", "#}") and open_blocks > 0


def rows(body: str, line: int) -> Iterator[tuple[int, list[str]]]:
    """Each row between a table's brackets, with its line, given the line of the opening bracket."""
    cells: list[str] = []
    for cell in _CELL.findall(body + "\n"):
        if cell in (";", "\n"):
            if cells:
                yield line, cells
            cells = []
        elif cell != "...\n":
            cells.append(cell)
        line += cell.endswith("\n")


def unquoted(cell: str) -> str:
    quote = cell[0]
    return cell[1:-1].replace(quote * 2, quote).strip() if quote in "'\"" else cell


def is_string(text: str) -> bool:
    return re.fullmatch(_STRING, text) is not None


def number(text: str, variables: Mapping[str, float]) -> float:
    """A number, or arithmetic on numbers such as 135/sqrt(3)."""
    if _NUMBER.fullmatch(text):
        return float(text)
    # MATLAB reads a^b^c from the left and Python from the right.
    if len(text) <= _LONGEST_EXPRESSION and text.count("^") < 2 and not re.search(r"\d_|\*\*", text):
        try:
            tree = ast.parse(text.replace("^", "**"), mode="eval")
            return _value(tree.body, {"pi": math.pi, **variables})
        except (SyntaxError, ValueError, KeyError, ArithmeticError):
            pass
    raise InputError(f"'{text[:40]}' is not a number. Write its value, with a point for decimals.")


def _value(node: ast.expr, variables: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name):
            return variables[name]
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_value(operand, variables))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_value(left, variables), _value(right, variables))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            return math.sqrt(_value(argument, variables))
    raise ValueError("not arithmetic")
