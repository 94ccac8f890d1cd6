"""What the text in one cell of a table means: a number, an id, a yes or no, or nothing."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

MISSING = ("", "NA", "N/A", "n/a", "na", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>", "NaT", "-")
# 1.234 or 1,234: about one in some countries and over a thousand in others.
EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")

_TRUTH = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "on", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "off", "falsch", "faux", "falso"), False),
}
_WHOLE = re.compile(r"([+-]?[0-9]+)[.,]0{1,2}|([+-]?[0-9]+)\.0{4,}")
# As R writes 100000, and NumPy every number. With no sign, 2E3 may well be a name.
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]+)?[eE]\+(0[0-9]|1[0-4])")
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{2,3}})*[{group} '][0-9]{{3}})"
        rf"(?:[{decimal}][0-9]*)?(?:e[+-]?[0-9]+)?|inf|infinity)",
        re.IGNORECASE,
    )
    for decimal, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "$€£") | {
    code: code - 0xFEE0
    for code in range(0xFF0B, 0xFF1A)  # full-width digits, signs and marks
}


def column_key(heading: str) -> str:
    """What is left of a heading without case, spaces and punctuation: `Bus ID` and `bus_id` agree."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold().replace("%", "percent"))


def as_id(value: object) -> str:
    """An id as text, such that 7, "7" and "7.0" agree."""
    text = unicodedata.normalize("NFC", str(value).strip())
    if _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    whole = _WHOLE.fullmatch(text)
    return whole[1] or whole[2] if whole else text


def as_boolean(text: str) -> bool:
    try:
        return _TRUTH[as_id(text).casefold()]
    except KeyError:
        raise ValueError("is neither true nor false. Write 1 or 0.") from None


def plain_number(text: str) -> str:
    """A number's text without a currency sign, a spreadsheet's text marker or typographic signs."""
    return text.translate(_TYPOGRAPHY).lstrip("'").strip()


def as_number(text: str, decimal: str) -> float | None:
    """The number under this decimal mark, or None if it is not one."""
    text = plain_number(text)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    try:
        return float(re.sub("[, ']" if decimal == "." else "[. ']", "", text).replace(",", "."))
    except ValueError:
        return None


def proven_decimals(texts: Iterable[str]) -> Iterator[str]:
    """The decimal mark of each number that can be read with only one."""
    for text in texts:
        readable = [mark for mark in ".," if as_number(text, mark) is not None]
        if len(readable) == 1:
            yield readable[0]
