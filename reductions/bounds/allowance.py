"""A call's δ, handed out in named shares."""

import math


class Allowance:
    """The shares add up to at most δ, so by a union bound the parts all hold with probability 1 − δ.

    Examples
    --------
    >>> allowance = Allowance(0.5)
    >>> allowance.take("total", 0.125), allowance.rest("tester"), allowance.left
    (0.125, 0.375, 0.0)
    """

    def __init__(self, delta: float) -> None:
        self.delta = self.left = delta
        self.shares: list[tuple[str, float]] = []

    def take(self, name: str, share: float) -> float:
        """``share``, or all that is left where the two differ only by rounding."""
        if not 0 <= share <= self.left + 8 * math.ulp(self.delta):
            raise RuntimeError(f"{name} asks for {share:g} of delta={self.delta:g}, after {self.shares}")
        share = min(share, self.left)
        self.left -= share
        self.shares.append((name, share))
        return share

    def rest(self, name: str) -> float:
        return self.take(name, self.left)
