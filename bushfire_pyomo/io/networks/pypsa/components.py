"""The rows of one kind of PyPSA component, with their values at each snapshot."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.tables.values import column_key


class Component:
    """The active rows of one kind of PyPSA component. `prefix` goes before a name to make our id."""

    def __init__(self, network: Any, kind: str, notes: Notes, prefix: str = "") -> None:
        source = network.components[kind]
        self.title, self.prefix, self.notes = kind.replace("_", " ").capitalize(), prefix, notes
        self._kind, self._snapshots, self._dynamic = kind, network.snapshots, source.dynamic
        self._defaults = source.defaults["default"]
        self._check(source.static, network.components["buses"].static.index)
        active = source.static["active"].astype(bool) if "active" in source.static else slice(None)
        self.rows = source.static[active]
        notes.leave_out(
            self.ids(source.static.index.difference(self.rows.index)),
            f"{self.title} that are not active are left out",
        )

    def ids(self, names: Collection[object] | None = None) -> list[str]:
        return [f"{self.prefix}{name}" for name in (self.rows.index if names is None else names)]

    def series(self, attribute: str) -> pd.DataFrame:
        """An attribute as snapshots by rows, whether it is given by snapshot or once."""
        values = np.tile(self._numbers(self.rows[attribute], attribute), (len(self._snapshots), 1))
        table = pd.DataFrame(values, self._snapshots, self.rows.index)
        varying = self._dynamic.get(attribute)
        names = [] if varying is None else varying.columns.intersection(table.columns)
        if varying is not None and len(names):
            table[names] = self._numbers(varying[names].reindex(self._snapshots), attribute)
            if pd.notna(self._defaults[attribute]) and len(gaps := table.columns[table.isna().any()]):
                raise InputError(
                    f"{self._kind} {listing(gaps)}: {attribute} lacks some snapshots. Fill them in."
                )
        return table

    def constant(self, attribute: str) -> pd.Series:
        """The value at the first snapshot, for an attribute that the plan cannot vary."""
        table = self.series(attribute)
        self.tell(
            table.nunique(dropna=False) > 1,
            f"whose {attribute} varies are held at that of the first snapshot",
        )
        return table.iloc[0]

    def capacity(self, attribute: str) -> pd.Series:
        """Each row's size. Nothing is built: an extendable row has its last optimised size, if any."""
        given, best = self.constant(attribute), self.rows[f"{attribute}_opt"]
        extendable = self.rows[f"{attribute}_extendable"].astype(bool)
        solved = bool((best > 0).any())
        self.tell(
            extendable, f"that are extendable are not extended, and have their {attribute}{'_opt' * solved}"
        )
        return given.mask(extendable & solved, best)

    def tell(self, which: pd.Series, description: str) -> None:
        self.notes.about(self.ids(self.rows.index[which.to_numpy(bool)]), f"{self.title} {description}")

    def tell_unmodelled(self, *attributes: str) -> None:
        for attribute in (each for each in attributes if each in self.rows):
            table, default = self.series(attribute), float(self._defaults[attribute])
            self.tell((table.notna() & (table != default)).any(), f"whose {attribute} is not modelled")

    def refuse(self, which: pd.Series, problem: str) -> None:
        if which.any():
            raise InputError(f"{self._kind} {listing(self.rows.index[which.to_numpy(bool)])}: {problem}")

    def _numbers(self, values: Any, attribute: str) -> np.ndarray:
        try:
            return values.to_numpy(float)
        except (TypeError, ValueError):
            raise InputError(
                f"{self._kind}: {attribute} holds text. Give numbers, with a point for decimals."
            ) from None

    def _check(self, static: pd.DataFrame, buses: pd.Index) -> None:
        """Refuses unknown buses and names, and a misspelt column, for which PyPSA uses the default."""
        known = {column_key(name): name for name in self._defaults.index}
        for column in static.columns.difference(self._defaults.index):
            if meant := known.get(column_key(str(column))):
                raise InputError(f"{self._kind}: PyPSA does not read the column '{column}'. Head it {meant}.")
        for column in static.columns.intersection(["bus", "bus0", "bus1"]):
            if len(lost := static.index[~static[column].isin(buses)]):
                raise InputError(
                    f"{self._kind} {listing(lost)}: its {column} is not among the buses. Correct it."
                )
        for attribute, table in self._dynamic.items():
            is_input = attribute in static and attribute in self._defaults.index
            if is_input and len(strangers := table.columns.difference(static.index)):
                raise InputError(
                    f"{self._kind}: {attribute} is given by snapshot for {listing(map(repr, strangers))}, "
                    "which there is none of. Correct the name."
                )
