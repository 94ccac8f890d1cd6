"""The rows of one kind of PyPSA component, with their values at each snapshot."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pypsa.attributes import NEWER, NO_EFFECT, USED
from bushfire_pyomo.io.tables.values import column_key


@dataclass(frozen=True, eq=False)
class PypsaModel:
    """A PyPSA network, with what its file holds that the installed PyPSA may be too old for."""

    network: Any
    # By kind and attribute. A curve has the columns (name, attribute), and a row for each breakpoint.
    series: Mapping[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    curves: Mapping[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    from_the_future: bool = False  # a column that is not known may then be a new attribute

    @property
    def snapshots(self) -> pd.Index:
        """Without the level of the one investment period."""
        return self.network.snapshots.get_level_values(-1)


class Component:
    """The active rows of one kind of PyPSA component. `prefix` goes before a name to make our id."""

    def __init__(self, model: PypsaModel, kind: str, notes: Notes, prefix: str = "") -> None:
        network, source = model.network, model.network.components[kind]
        self.title, self.prefix, self.notes = kind.replace("_", " ").capitalize(), prefix, notes
        self._kind, self._model = kind, model
        self._dynamic = {**source.dynamic, **_of(kind, model.series)}
        curves = {**getattr(source, "piecewise", {}), **_of(kind, model.curves)}
        self.curves = {attribute: table for attribute, table in curves.items() if not table.empty}
        self._defaults = source.defaults["default"]
        self._check(source.static, network.components["buses"].static.index)
        active = source.static["active"].astype(bool) if "active" in source.static else slice(None)
        self.rows = source.static[active]
        notes.leave_out(
            self.ids(source.static.index.difference(self.rows.index)),
            f"{self.title} that are not active are left out",
        )
        if network.has_periods and "build_year" in self.rows:
            age = network.periods[0] - self.rows.build_year
            self.drop((age < 0) | (age >= self.rows.lifetime), "that are not yet built, or are retired,")
        if kind in USED:
            self._tell_unread(source.defaults)

    def drop(self, which: pd.Series, description: str) -> None:
        self.notes.leave_out(self.ids(self.rows.index[which]), f"{self.title} {description} are left out")
        self.rows = self.rows[~which]

    def ids(self, names: Collection[object] | None = None) -> list[str]:
        return [f"{self.prefix}{name}" for name in (self.rows.index if names is None else names)]

    def series(self, attribute: str) -> pd.DataFrame:
        """An attribute as snapshots by rows, whether it is given by snapshot or once."""
        snapshots, default = self._model.snapshots, self._default(attribute)
        given = self.rows.get(attribute, pd.Series(default, self.rows.index))
        values = np.tile(self._numbers(given, attribute), (len(snapshots), 1))
        table = pd.DataFrame(values, snapshots, self.rows.index)
        varying = self._dynamic.get(attribute)
        names = [] if varying is None else varying.columns.intersection(table.columns)
        if varying is not None and len(names):
            table[names] = self._numbers(varying[names].reindex(self._model.network.snapshots), attribute)
            if pd.notna(default) and len(gaps := table.columns[table.isna().any()]):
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

    def capacity(self, attribute: str, plenty: float | pd.Series = np.inf) -> pd.Series:
        """Each row's size, or `plenty` for no limit. An extendable row has its optimised size, if any."""
        given, best = self.constant(attribute), self.rows[f"{attribute}_opt"]
        extendable = self.rows[f"{attribute}_extendable"].astype(bool)
        solved = bool((best > 0).any())
        self.tell(
            extendable, f"that are extendable are not extended, and have their {attribute}{'_opt' * solved}"
        )
        size = given.mask(extendable & solved, best)
        limited = size.mask(size == np.inf, plenty)
        if (stand_in := limited != size).any():
            self.tell(stand_in, f"with no limit to {attribute} have up to {limited[stand_in].max():,.0f}")
        return limited

    def tell(self, which: pd.Series, description: str) -> None:
        self.notes.about(self.ids(self.rows.index[which.to_numpy(bool)]), f"{self.title} {description}")

    def tell_unmodelled(self, *attributes: str) -> None:
        for attribute in attributes:
            default = self._default(attribute)
            if isinstance(default, str):
                is_set = self.rows[attribute] != default
            else:
                table = self.series(attribute)
                is_set = (table.notna() & (table != float(default))).any()
            self.tell(is_set, f"whose {attribute} is not modelled")

    def refuse(self, which: pd.Series, problem: str) -> None:
        if which.any():
            raise InputError(f"{self._kind} {listing(self.rows.index[which.to_numpy(bool)])}: {problem}")

    def _default(self, attribute: str) -> Any:
        return self._defaults.get(attribute, NEWER.get(self._kind, {}).get(attribute, np.nan))

    def _tell_unread(self, defaults: pd.DataFrame) -> None:
        settled = {*USED[self._kind].split(), *NO_EFFECT[self._kind].split()}
        inputs = [*defaults.index[defaults.status.str.startswith("Input")], *NEWER.get(self._kind, ())]
        self.tell_unmodelled(*(each for each in dict.fromkeys(inputs) if each not in settled))
        for attribute, table in self.curves.items():
            if attribute != "capital_cost" and self._kind != "generators":
                has_curve = self.rows.index.isin(table.columns.get_level_values(0))
                self.refuse(
                    pd.Series(has_curve), f"a piecewise {attribute} cannot be modelled. Give a single value."
                )
        known = {*defaults.index, *inputs}
        unknown = [*(self.rows if self._model.from_the_future else ()), *_of(self._kind, self._model.series)]
        self.notes.about(
            [each for each in dict.fromkeys(unknown) if each not in known and not each.startswith("mu_")],
            f"Attributes of {self.title.lower()} that are not read, and may be those of a newer PyPSA",
        )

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


def _of(kind: str, tables: Mapping[tuple[str, str], pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {attribute: table for (owner, attribute), table in tables.items() if owner == kind}
