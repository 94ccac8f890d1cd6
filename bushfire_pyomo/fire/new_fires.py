"""Fires that no map foretells, at a chance that the user gives."""

import math
from dataclasses import replace

import numpy as np

from bushfire_pyomo.fire.areas import UNBURNABLE, Areas
from bushfire_pyomo.fire.patches import Patches

# Of each size of patch: about those of fires that first showed over 30 km from any other, in the records.
NEW_FIRE_SHARES = np.array([0.05, 0.55, 0.3, 0.09, 0.01])


def with_new_fires(patches: Patches, areas: Areas, daily_chance: float, hours: float) -> Patches:
    """Each cell that can burn has that chance a day besides. Cells that burn independently still do."""
    new = -math.log1p(-daily_chance) * hours / 24 * (areas.at(patches.cells) != UNBURNABLE)
    hazards = patches.hazards + new
    if patches.shares is None:
        return replace(patches, hazards=hazards)
    part = np.divide(new, hazards, out=np.zeros(len(new)), where=new > 0)[:, None]
    return replace(patches, hazards=hazards, shares=(1 - part) * patches.shares + part * NEW_FIRE_SHARES)
