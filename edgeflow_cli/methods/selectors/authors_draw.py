"""The permutation behind the paper's random labels: Julia 1.1's `randperm(MersenneTwister(0), m)`.

That generator is Saito and Matsumoto's dSFMT-19937, written here from its parameters.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from edgeflow_cli.model.arrays import Ints

_N, _POS1, _SL1, _SR = 191, 117, 19, 12
_MASKS = 0x000FFAFFFFFFFB3F, 0x000FFDFFFC90FFFD
_FIX = 0x90014964B32F4329, 0x3B8D12AC548A7C7A
_PARITY = 0x3D84E1AC0DC82880, 1
_U32, _U64 = 2**32 - 1, 2**64 - 1
_MANTISSA, _ONE = 2**52 - 1, 0x3FF << 52


@lru_cache(maxsize=4)
def authors_permutation(size: int) -> Ints:
    """An inside-out Fisher–Yates shuffle with rejection sampling.

    >>> authors_permutation(10).tolist()
    [6, 3, 5, 7, 1, 2, 4, 9, 8, 0]
    """
    words, order = random_words(), [0] * size
    for i in range(1, size):
        mask = (1 << max(i, 3).bit_length()) - 1
        while (j := next(words) & mask) > i:
            pass
        order[i], order[j] = order[j], i
    permutation = np.array(order, dtype=np.intp)
    permutation.setflags(write=False)
    return permutation


def random_words() -> Iterator[int]:
    """The bit patterns of the generator's doubles in [1, 2)."""
    *state, lung_low, lung_high = _seeded_state()
    while True:
        for i in range(0, 2 * _N, 2):
            far = (i + 2 * _POS1) % (2 * _N)
            lung_low, lung_high = (
                (state[i] << _SL1 ^ _swap_halves(lung_high) ^ state[far]) & _U64,
                (state[i + 1] << _SL1 ^ _swap_halves(lung_low) ^ state[far + 1]) & _U64,
            )
            state[i] ^= lung_low >> _SR ^ lung_low & _MASKS[0]
            state[i + 1] ^= lung_high >> _SR ^ lung_high & _MASKS[1]
        yield from state


def _swap_halves(word: int) -> int:
    return word >> 32 | word << 32


def _seeded_state() -> list[int]:
    """`init_by_array` for the one-word key [0]."""
    size, lag = 4 * (_N + 1), 11
    mid = (size - lag) // 2
    cells = [0x8B8B8B8B] * size
    for i in range(size):
        near, far = (i + mid) % size, (i + mid + lag) % size
        mixed = cells[i] ^ cells[near] ^ cells[i - 1]
        mixed = (mixed ^ mixed >> 27) * 1664525 & _U32
        cells[near] = cells[near] + mixed & _U32
        cells[i] = mixed + (i or 1) & _U32  # the first step adds the key's length
        cells[far] = cells[far] + cells[i] & _U32
    for i in range(size):
        near, far = (i + mid) % size, (i + mid + lag) % size
        mixed = cells[i] + cells[near] + cells[i - 1] & _U32
        mixed = (mixed ^ mixed >> 27) * 1566083941 & _U32
        cells[near] ^= mixed
        cells[i] = mixed - i & _U32
        cells[far] ^= cells[i]

    *words, low, high = (cells[i] | cells[i + 1] << 32 for i in range(0, size, 2))
    parity = (low ^ _FIX[0]) & _PARITY[0] ^ (high ^ _FIX[1]) & _PARITY[1]
    if parity.bit_count() % 2 == 0:  # certifies the full period
        high ^= 1
    return [word & _MANTISSA | _ONE for word in words] + [low, high]
