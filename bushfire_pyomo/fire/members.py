"""The distribution of the next fire as a list of equally likely fires."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bushfire_pyomo.arrays import Floats


@dataclass(frozen=True, eq=False)
class Members:
    """An ensemble of equally likely fires."""

    burning: csr_array  # for each member, the cells asked about that burn
    # Gives so many others for a seed. None where these are the whole distribution, and no sample of it.
    redraw: Callable[[int, int], csr_array] | None = None

    def p_clear(self) -> Floats:
        members, cells = self.burning.shape
        return 1 - np.bincount(self.burning.indices, minlength=cells) / members
