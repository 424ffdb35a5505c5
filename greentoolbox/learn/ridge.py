"""Ridge regression of responses on forcing, with its strength chosen by leaving pairs out."""

import numpy as np

from greentoolbox.arrays import Array

_STRENGTHS = np.logspace(-12, 2, 29)  # of the strongest mode's: from rounding to no fit at all
_COLUMNS = 64  # of the responses, which choose the strength as well as all of them would


class Ridge:
    """f is (S, columns) and u is (S, sensors), real or complex, with nothing missing."""

    def __init__(self, f: Array, u: Array) -> None:
        self._means = f.mean(axis=0), u.mean(axis=0)
        left, values, right = np.linalg.svd(f - self._means[0], full_matrices=False)
        rank = np.count_nonzero(values > 1e-9 * values[0])
        self._left, self._values, self._right = left[:, :rank], values[:rank], right[:rank]
        u = u - self._means[1]
        some = u[:, np.random.default_rng(0).permutation(u.shape[1])[:_COLUMNS]]
        self._strength = min(
            _STRENGTHS * values[0] ** 2,
            key=lambda strength: np.linalg.norm(self._left_out(some, strength)[0], axis=1).sum(),
        )
        self._modes = self._left.conj().T @ u
        self.missed, self.doubt = self._left_out(u, self._strength)
        """What the other pairs miss of each one, and its expected size, where noise has 1."""

    def __call__(self, f: Array) -> Array:
        gain = self._values / (self._values**2 + self._strength)
        return self._means[1] + ((f - self._means[0]) @ self._right.conj().T * gain) @ self._modes

    def doubt_at(self, f: Array) -> Array:
        """`doubt` for further forcings."""
        f = f - self._means[0]
        inside = abs(f @ self._right.conj().T) ** 2
        beyond = np.maximum(np.sum(abs(f) ** 2, axis=1) - inside.sum(axis=1), 0) / self._strength
        return np.sqrt(1 + inside @ (1 / (self._values**2 + self._strength)) + beyond)

    def _left_out(self, u: Array, strength: float) -> tuple[Array, Array]:
        shares, spared = abs(self._left) ** 2, strength / (self._values**2 + strength)
        free = np.maximum(1 - 1 / len(u) - shares.sum(axis=1), 0) + shares @ spared + 1e-300
        residual = u - (self._left * (1 - spared)) @ (self._left.conj().T @ u)
        return residual / free[:, None], free**-0.5
