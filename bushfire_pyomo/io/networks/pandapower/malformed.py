"""Says what is wrong with a net on which pandapower, or our reading of it, fails."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real

import pandas as pd

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.pandapower.private import empty_net

_REMEDY = "Check that pandapower's rundcpp runs on it, and save it again."
# What the reading divides by.
_DIVISORS = ("vn_kv", "sn_mva", "parallel", "efficiency_percent", "vk_percent", "vn_hv_kv", "vn_lv_kv")


@contextmanager
def malformed_net_refused(tables: Mapping[str, object] | None = None) -> Iterator[None]:
    """Turns whatever error a wrong type in a net's tables causes into a refusal that says why."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, UserWarning) as error:
        if cell := next(_wrong_cells(tables or {}, isinstance(error, ArithmeticError)), None):
            raise InputError(cell) from error
        # A UserWarning is a sentence that pandapower wrote for its users. The others are Python's.
        cause = f" (it lacks {error})" if isinstance(error, KeyError) else ""
        cause = f" ({' '.join(str(error).split())[:200]})" if isinstance(error, UserWarning) else cause
        raise InputError(f"the net's tables are not as pandapower writes them{cause}. {_REMEDY}") from error


def _wrong_cells(tables: Mapping[str, object], zeros: bool) -> Iterator[str]:
    for name, blank in empty_net().items():
        table = tables.get(name)
        if (
            isinstance(blank, pd.DataFrame)
            and isinstance(table, pd.DataFrame)
            and not name.startswith(("res", "_"))
        ):
            for column in blank.select_dtypes("number").columns.intersection(table.columns):
                for index, cell in table[column].items():
                    if not isinstance(cell, Real) and cell is not None and cell is not pd.NA:
                        yield f"{name}:{index}: {column} is {str(cell)[:40]!r}. Give a number."
                    elif zeros and column in _DIVISORS and isinstance(cell, Real) and cell == 0:
                        yield f"{name}:{index}: {column} is 0. Give a number above 0."
