"""Random numbers that are the same for a seed under every NumPy.

NumPy promises a bit generator's raw stream for good, but `Generator`'s methods only within one build. Stored draws
are replayed years later, so the two methods that they need are written out here, as NumPy 2 computes them.
"""

from collections.abc import Sequence

import numpy as np

from seqanno_core.method.trajectories import Floats, Ints


class RandomStream:
    """Uniform numbers and permutations from PCG64's raw 64-bit words.

    >>> RandomStream(0).permutation(5).tolist()
    [2, 4, 3, 0, 1]
    """

    def __init__(self, seed: int | Sequence[int]) -> None:
        self._bits = np.random.PCG64(seed)
        self._spare_half: list[int] = []

    def random(self, size: int | tuple[int, ...]) -> Floats:
        """Uniform on [0, 1): the top 53 bits of each word, which is all that a float holds."""
        return (self._bits.random_raw(size) >> np.uint64(11)) * 2.0**-53

    def permutation(self, count: int) -> Ints:
        """0 to count − 1 in random order, by Fisher and Yates's shuffle from the last place down."""
        order, last = list(range(count)), int(count) - 1
        while last > 0:
            for half in self._halves(last):  # each settles one place at most, so none is taken in vain
                place = half & ((1 << last.bit_length()) - 1)
                if place <= last:  # rejecting the rest keeps all places equally likely
                    order[last], order[place] = order[place], order[last]
                    last -= 1
        return np.array(order, np.int64)

    def _halves(self, count: int) -> list[int]:
        """The next 32-bit numbers: each word's low half, then its high half. One left over waits for the next call."""
        words = self._bits.random_raw((count - len(self._spare_half) + 1) // 2)
        low, high = words & np.uint64(0xFFFFFFFF), words >> np.uint64(32)
        halves = self._spare_half + np.column_stack([low, high]).ravel().tolist()
        self._spare_half = halves[count:]
        return halves[:count]
