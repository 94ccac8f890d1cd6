"""Random numbers that depend on a key, a position and a seed alone, whatever else is drawn."""

from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.compiled import kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)


def stream_starts(keys: Ints, seed: int, purpose: int = 0) -> np.ndarray:
    """A stream for each key. Those of different purposes are unrelated."""
    salt = np.random.SeedSequence(seed, spawn_key=(purpose,)).generate_state(1, np.uint64)
    return _scrambled(keys.astype(np.uint64) * _STEP + salt)


@kernel()
def uniform(stream: np.uint64, position: int) -> float:
    """The number, from 0 up to 1, at that position in a SplitMix64 stream."""
    return (_scrambled(stream + np.uint64(position) * _STEP) >> np.uint64(11)) * 2.0**-53


@kernel()
def uniforms(streams: np.ndarray, positions: Ints) -> Floats:
    numbers = np.empty(len(streams))
    for index, stream in enumerate(streams):
        numbers[index] = uniform(stream, positions[index])
    return numbers


@kernel()
def _scrambled(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
