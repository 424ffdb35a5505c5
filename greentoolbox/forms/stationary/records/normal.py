"""One output's normal equations, in which each record has a few unknowns of its own."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, solve_triangular
from scipy.linalg.lapack import dtrtri

from greentoolbox.arrays import Array
from greentoolbox.learn import marquardt, noise

_FLOOR = 1e-14  # of its diagonal entry: the least decay at which Cholesky's method succeeds
_ROUNDS = 4  # of MacKay's update, which settles the decay to within a factor of two


@dataclass(frozen=True, eq=False)
class Gram:
    """Of c shared columns and t columns for each of R records."""

    shared: Array
    """(c, c)"""
    mixed: Array
    """(R, t, c)"""
    own: Array
    """(R, t, t)"""

    def times(self, factor: float) -> "Gram":
        return Gram(factor * self.shared, factor * self.mixed, factor * self.own)


class Normal:
    """The Cholesky factor L of a Gram matrix plus diag(decay), with the records' blocks first.

    Vectors list the c shared unknowns and then each record's t. `decay` is (c + t,).
    """

    def __init__(self, gram: Gram, decay: Array) -> None:
        self._records, t, c = gram.mixed.shape
        floor = _FLOOR
        while True:
            own = decay[c:] + floor * np.einsum("rtt->rt", gram.own) + 1e-300
            shared = decay[:c] + floor * np.diag(gram.shared) + 1e-300
            try:
                self._own = np.linalg.inv(np.linalg.cholesky(gram.own + own[..., None] * np.eye(t)))
                self._mixed = (self._own @ gram.mixed).reshape(-1, c)
                reduced = gram.shared + np.diag(shared) - self._mixed.T @ self._mixed
                self._shared = np.linalg.cholesky(reduced)
                break
            except LinAlgError:
                if (floor := floor * 100) > 1:
                    raise
        self.decay = np.concatenate([shared, own.ravel()])

    def half(self, right: Array) -> Array:
        """L⁻¹ right, for columns (c + R t, any)."""
        c, count = len(self._shared), right.shape[1]
        own = (self._own @ right[c:].reshape(*self._own.shape[:2], count)).reshape(
            len(right) - c, count
        )
        rest = right[:c] - self._mixed.T @ own
        return np.r_[solve_triangular(self._shared, rest, lower=True, check_finite=False), own]

    def back(self, half: Array) -> Array:
        """L⁻ᵀ half."""
        c, count = len(self._shared), half.shape[1]
        shared = solve_triangular(self._shared, half[:c], trans="T", lower=True, check_finite=False)
        rest = (half[c:] - self._mixed @ shared).reshape(*self._own.shape[:2], count)
        return np.r_[shared, (self._own.mT @ rest).reshape(len(half) - c, count)]

    def solve(self, right: Array) -> Array:
        return self.back(self.half(right[:, None]))[:, 0]

    def root(self) -> Array:
        """S, for which SᵀS is the covariance of the shared unknowns."""
        return dtrtri(self._shared, lower=True)[0]

    def determined(self) -> Array:
        """For each unknown, the share of it that the data fix and the decay does not."""
        root = self.root()
        through = self._own.mT @ (self._mixed @ root.T).reshape(self._records, -1, len(root))
        own = np.sum(self._own**2, axis=1) + np.sum(through**2, axis=2)
        return np.clip(1 - self.decay * np.r_[np.sum(root**2, axis=0), own.ravel()], 1e-9, 1)


def evidence(gram: Gram, right: Array, total: float, size: int, groups: Array) -> Array:
    """The decay that makes the data likeliest, with one value in each of the `groups` (c + t,).

    `total` is the sum of the `size` squared values.
    """
    records, _, c = gram.mixed.shape
    labels, decay = np.r_[groups[:c], np.tile(groups[c:], records)], np.zeros(len(groups))
    for _ in range(_ROUNDS):
        normal = Normal(gram, decay)
        solution, determined = normal.solve(right), normal.determined()
        left = total - solution @ right - normal.decay @ solution**2
        # The weights come from an earlier model, which may have left far more unexplained.
        variance = min(noise.variance(max(left, _FLOOR * total), size, determined.sum()), 1)
        decay = marquardt.likeliest_decay(solution, determined, labels, variance, 1e-200)[groups]
    return decay
