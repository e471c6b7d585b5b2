"""A 128-bit hash of many rows of bytes at once."""

import hashlib
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Ints


def hash_rows(rows: NDArray[Any], family: str) -> Ints:
    """Two words for the bytes of each row.

    A row is cut into 32-bit words x, led by 1 and by its length. Each quarter of the hash is the top half of
    Σ aᵢxᵢ mod 2⁶⁴. Over uniform 64-bit multipliers a that is strongly universal (Dietzfelbinger's
    multiply-shift), so two different rows, or rows of two families, agree in all four with chance 2⁻¹²⁸.
    """
    octets = np.ascontiguousarray(rows).view(np.uint8)
    length = octets.shape[1]
    if length % 4:
        octets = np.concatenate([octets, np.zeros((len(octets), -length % 4), np.uint8)], axis=1)
    words = octets.view(np.uint32)
    multipliers = _multipliers(family, (words.shape[1] + 2).bit_length())
    sums = np.einsum("ij,kj->ik", words.astype(np.uint64), multipliers[:, 2 : 2 + words.shape[1]])
    sums += multipliers[:, 0] + multipliers[:, 1] * np.uint64(length)
    return np.ascontiguousarray(sums >> np.uint64(32), np.uint32).view(np.int64)


@cache
def _multipliers(family: str, doublings: int) -> NDArray[np.uint64]:
    """Four rows of SHAKE-128's output. A longer table starts as a shorter one does."""
    stream = hashlib.shake_128(family.encode()).digest(32 << doublings)
    return np.ascontiguousarray(np.frombuffer(stream, np.uint64).reshape(-1, 4).T)
