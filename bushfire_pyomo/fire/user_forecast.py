"""An adapter for a user's own fire forecast, which checks each of its answers."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.forecast import FireDistribution, FireModel, Rates
from bushfire_pyomo.fire.members import Members
from bushfire_pyomo.fire.state import Fire


class UserForecast(FireModel):
    """A user's forecast. If its `draws` gives fewer fires than asked, they are its whole distribution."""

    def __init__(self, forecast: Any, draws: int, seed: int) -> None:
        self._forecast, self._draws, self._seed = forecast, draws, seed
        self.independent = self.takes_new_fires = not hasattr(forecast, "draws")

    def observe(self, fire: Fire) -> None:
        self._forecast.observe(fire)

    def p_clear(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Floats:
        clear = np.asarray(self._forecast.p_clear(fire, cells, rates, ahead), float)
        if clear.shape != cells.shape or not ((clear >= 0) & (clear <= 1)).all():
            raise InputError(
                "The forecast must give one probability, from 0 to 1, for each cell that it is asked."
            )
        return clear

    def during(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> FireDistribution:
        if self.independent:
            return super().during(fire, cells, rates, ahead)

        def draw(count: int, seed: int) -> csr_array:
            drawn = np.asarray(self._forecast.draws(fire, cells, rates, ahead, count, seed))
            binary = drawn.dtype == bool or np.isin(drawn, (0, 1)).all()
            if drawn.ndim != 2 or not len(drawn) or drawn.shape[1] != len(cells) or not binary:
                raise InputError(
                    "The forecast's draws must have a row for each draw and a column for each cell that it "
                    f"is asked ({len(cells):,}), True where the cell burns. Their shape is {drawn.shape}."
                )
            return csr_array(drawn.astype(bool, copy=False))

        first = draw(self._draws, self._seed)
        return Members(first, draw if first.shape[0] >= self._draws else None)
