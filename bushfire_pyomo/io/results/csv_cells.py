"""Values as the cells of a result CSV, so that a spreadsheet never takes a user's name for a formula."""

import csv
import io
import json
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

GUARD = "'"
_ACTIVE = re.compile(r"\s*[=+\-@]|['\t\r]")


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if type(value) is float:
        return value if value == value else ""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value != value:
        return ""
    if isinstance(value, str):
        return GUARD + value if _ACTIVE.match(value) else value
    return iso_time(value) if isinstance(value, datetime) else value


def iso_time(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")
