"""One step of the fire and its counts, 64 cells to a machine word.

A plane holds one bit a cell, with a border of empty words all round. Neighbours are counted by
adders that work on whole words. Each cell then compares a random binary fraction with its
probability, digit by digit, which settles half of the open cells at each digit and is exact to 2⁻⁶².
"""

from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from bushfire_pyomo.arrays import Floats, Ints, Words
from bushfire_pyomo.fire.counts import CLASSES
from bushfire_pyomo.fire.state import BURNING

U = np.uint64

DIGITS = 62
# Digits drawn for a whole batch at once. One word in thirty needs more, and draws them alone.
BATCH_DIGITS = 11
BATCH = 256
SHORT_GAP = 5  # words
# A batch is one array of rows of BATCH words, so that the compiler can see that they never overlap.
OPEN, CHANGED, COUNTER, WORD = CLASSES, CLASSES + 1, CLASSES + 2, CLASSES + 3
BATCH_WORDS = (WORD + 1) * BATCH


@intrinsic
def _ones(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, args: builder.ctpop(args[0])


@njit(inline="always")
def _random_word(counter: Any) -> Any:
    """SplitMix64's mixer: the same counter gives the same word, in whatever order cells are visited."""
    word = counter * U(0x9E3779B97F4A7C15)
    word = (word ^ (word >> U(30))) * U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> U(27))) * U(0x94D049BB133111EB)
    return word ^ (word >> U(31))


@njit(inline="always")
def _add(a: Any, b: Any, c: Any) -> Any:
    """The low and the high bit of a + b + c, for each of 64 cells."""
    return a ^ b ^ c, (a & b) | (c & (a ^ b))


@njit(inline="always")
def _sides(plane: Words, word: Any) -> Any:
    centre = plane[word]
    return (
        (centre << U(1)) | (plane[word - U(1)] >> U(63)),
        (centre >> U(1)) | (plane[word + U(1)] << U(63)),
    )


@njit(inline="always")
def _classify(burning: Words, fuel: Any, area: Any, word: Any, stride: Any, batch: Words, slot: Any) -> None:
    """Sort the cells of one word into the rows of a tally."""
    west, east = _sides(burning, word - stride)
    below, below_carry = _add(west, burning[word - stride], east)
    west, east = _sides(burning, word + stride)
    above, above_carry = _add(west, burning[word + stride], east)
    west, east = _sides(burning, word)
    ones, carry = _add(below, above, west ^ east)
    twos, fours = _add(below_carry, above_carry, west & east)
    twos, carry = twos ^ carry, twos & carry
    fours, eights = fours ^ carry, fours & carry
    alight = burning[word] & area
    exposed = fuel & area & (ones | twos | fours | eights)
    batch[slot] = alight
    for k in range(1, CLASSES - 1):
        matches = (ones if k & 1 else ~ones) & (twos if k & 2 else ~twos) & (fours if k & 4 else ~fours)
        batch[U(k * BATCH) + slot] = exposed & matches
    batch[U((CLASSES - 1) * BATCH) + slot] = exposed & eights
    batch[U(OPEN * BATCH) + slot] = alight | exposed
    batch[U(CHANGED * BATCH) + slot] = 0


@njit(inline="always")
def _draw_digit(batch: Words, slot: Any, thresholds: Any, digit: int) -> None:
    shift = U(DIGITS - 1 - digit)
    threshold = U(0)
    for row in range(CLASSES):
        threshold |= batch[U(row * BATCH) + slot] & (U(0) - ((thresholds[row] >> shift) & U(1)))
    drawn = _random_word(batch[U(COUNTER * BATCH) + slot] + U(digit))
    undecided = batch[U(OPEN * BATCH) + slot]
    batch[U(CHANGED * BATCH) + slot] |= undecided & threshold & ~drawn
    batch[U(OPEN * BATCH) + slot] = undecided & ~(threshold ^ drawn)


@njit(cache=True)
def _settle(
    batch: Words, size: int, thresholds: Any, burning: Words, fuel: Words, reignite: bool, tally: Ints
) -> None:
    """Draw the batch's changes, apply them and count them."""
    size = min(size, BATCH)
    for digit in range(BATCH_DIGITS):
        for slot in range(size):
            _draw_digit(batch, U(slot), thresholds, digit)
    for slot in range(size):
        digit = BATCH_DIGITS
        while batch[U(OPEN * BATCH + slot)] and digit < DIGITS:
            _draw_digit(batch, U(slot), thresholds, digit)
            digit += 1
        word, changed = batch[U(WORD * BATCH + slot)], batch[U(CHANGED * BATCH + slot)]
        burning[word] ^= changed
        fuel[word] = fuel[word] ^ changed if reignite else fuel[word] & ~changed
    for row in range(CLASSES):
        cells = changes = 0
        for slot in range(size):
            members = batch[U(row * BATCH + slot)]
            cells += _ones(members)
            changes += _ones(members & batch[U(CHANGED * BATCH + slot)])
        tally[0, row] += cells
        tally[1, row] += changes


@njit(inline="always")
def _fraction(probability: float) -> Any:
    return min(U(probability * 2.0**DIGITS), U(2**DIGITS - 1))


@njit(cache=True)
def _thresholds(spread: float, containment: float) -> Any:
    """Each row's chance of a change, as a binary fraction. A tuple, so that it stays in registers."""
    miss = 1.0 - spread
    return (
        _fraction(containment),
        _fraction(1 - miss),
        _fraction(1 - miss**2),
        _fraction(1 - miss**3),
        _fraction(1 - miss**4),
        _fraction(1 - miss**5),
        _fraction(1 - miss**6),
        _fraction(1 - miss**7),
        _fraction(1 - miss**8),
    )


@njit(cache=True)
def _look_around(burning: Words, before: Words, stride: int, spans: Ints) -> None:
    """Bring `before` up to date, and move `spans` to the words that hold or touch fire."""
    bottom, top = spans[0, 0], spans[0, 1]
    alight = np.empty((max(top - bottom + 1, 0), 2), np.int64)
    for row in range(bottom, top + 1):
        first, last = stride, 0
        for column in range(spans[row, 0], spans[row, 1] + 1):
            word = before[U(row * stride + column)] = burning[U(row * stride + column)]
            if word:
                first = min(first, column - int(word & U(1) != 0))
                last = column + int(word >> U(63) != 0)
        alight[row - bottom, 0], alight[row - bottom, 1] = max(first, 1), min(last, stride - 2)
        spans[row, 0], spans[row, 1] = stride, 0
    spans[0, 0], spans[0, 1] = len(spans), 0
    for row in range(bottom, top + 1):
        first, last = alight[row - bottom, 0], alight[row - bottom, 1]
        if first <= last:
            low, high = max(row - 1, 1), min(row + 1, len(spans) - 2)
            spans[0, 0], spans[0, 1] = min(spans[0, 0], low), high
            for near in range(low, high + 1):
                spans[near, 0], spans[near, 1] = min(spans[near, 0], first), max(spans[near, 1], last)


@njit(cache=True)
def _stretches(spans: Ints, area_spans: Ints, stride: int) -> Ints:
    """The first and last word of each stretch to visit. Rows that nearly meet are one, which vectorises."""
    stretches = np.empty((max(spans[0, 1] - spans[0, 0] + 1, 0), 2), np.int64)
    count = 0
    for row in range(spans[0, 0], spans[0, 1] + 1):
        first = row * stride + max(spans[row, 0], area_spans[row, 0])
        last = row * stride + min(spans[row, 1], area_spans[row, 1])
        if first <= last:
            if count == 0 or first > stretches[count - 1, 1] + SHORT_GAP:
                stretches[count, 0] = first
                count += 1
            stretches[count - 1, 1] = last
    return stretches[:count]


@njit(cache=True)
def step(
    burning: Words,
    fuel: Words,
    before: Words,
    spans: Ints,
    areas: Words,
    area_spans: Ints,
    counters: Words,
    rates: Floats,
    reignite: bool,
    key: int,
) -> Ints:
    """Advance `burning` and `fuel` in place, and return tallies of shape (areas, 2, CLASSES).

    `before` is scratch that starts empty. `spans` holds each row's first and last word that may burn,
    and in row 0 the first and last such row. `rates` is (spread, containment) by area.
    """
    stride = len(burning) // len(spans)
    _look_around(burning, before, stride, spans)
    tallies = np.zeros((len(areas), 2, CLASSES), np.int64)
    batch = np.empty(BATCH_WORDS, np.uint64)
    for area in range(len(areas)):
        thresholds = _thresholds(rates[0, area], rates[1, area])
        inside, offset = areas[area], _random_word(U(key) + U(area))
        stretches = _stretches(spans, area_spans[area], stride)
        size = 0
        for stretch in range(len(stretches)):
            first, last = stretches[stretch, 0], stretches[stretch, 1]
            while first <= last:
                count = min(last - first + 1, BATCH - size)
                for along in range(min(count, BATCH)):
                    word, slot = U(first + along), U(size + along)
                    _classify(before, fuel[word], inside[word], word, U(stride), batch, slot)
                    batch[U(WORD * BATCH) + slot] = word
                    batch[U(COUNTER * BATCH) + slot] = offset + counters[word]
                first, size = first + count, size + count
                if size == BATCH:
                    _settle(batch, size, thresholds, burning, fuel, reignite, tallies[area])
                    size = 0
        _settle(batch, size, thresholds, burning, fuel, reignite, tallies[area])
    return tallies


@njit(inline="always")
def _bit(plane: Words, position: int) -> int:
    return np.int64((plane[U(position) >> U(6)] >> (U(position) & U(63))) & U(1))  # type: ignore[return-value]


@njit(cache=True)
def pressure(burning: Words, fuel: Words, stride: int, positions: Ints) -> Ints:
    """`Fire.pressure` at bit positions. Position 0 is in the border, and stands for any cell outside."""
    result = np.zeros(len(positions), np.int64)
    for index, position in enumerate(positions):
        if _bit(fuel, position):
            for centre in (position - 64 * stride, position, position + 64 * stride):
                result[index] += _bit(burning, centre - 1) + _bit(burning, centre) + _bit(burning, centre + 1)
        else:
            result[index] = BURNING * _bit(burning, position)
    return result
