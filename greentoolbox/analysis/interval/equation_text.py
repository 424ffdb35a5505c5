"""An equation with polynomial coefficients as text."""

import numpy as np

from greentoolbox.analysis.interval.regression import Fit, Regression, solve
from greentoolbox.analysis.probe import Probe
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.analysis.wording import combination, roundings, shortest

_FAR = 3  # lengths of the interval from zero, beyond which powers of x cancel each other
_CANCELLED = 0.01  # the terms of L u_hom cancel only as well as their coefficients are known
_FAINT = 0.02  # a source below this share of the forcing is not worth stating
_WIGGLE = 30.0  # about the wavenumber of the noise's finest wiggles, which derivatives amplify


def left_side(probe: Probe, regression: Regression, fit: Fit, allowed: float) -> str:
    """L u, with each number as short as it can be while the residual stays within `allowed`."""
    origin, variable = 0.0, "x"
    if abs(probe.at(0.5)) > _FAR * probe.volume:
        origin = shortest(probe.low[0], 0.01 * probe.volume).real
        variable = f"({combination([(1, 'x'), (-origin, '')])})"

    terms, columns = [], []
    for k in (2, 1, 0):
        degree = fit.degrees[k]
        assert degree is not None
        powers = regression.blocks[k] @ regression.powers(float(probe.fraction(origin)), degree)
        for p in range(degree, -1, -1):
            terms.append((k, p))
            columns.append(powers[:, p] * regression.norm * probe.volume ** (p - k))
    design, target = np.array(columns).T, regression.target

    values: dict[int, complex] = {}
    # Terms that can vanish go first, or the rounding of the others would be pushed into them.
    for only_zero in (True, False):
        for n in [n for n in range(len(terms)) if n not in values]:
            others = design[:, [m for m in range(len(terms)) if m != n and m not in values]]
            best = solve(np.column_stack([design[:, n], others]), target)[0]
            for value in [0.0] if only_zero else roundings(best):
                rest = target - value * design[:, n]
                if np.linalg.norm(others @ solve(others, rest) - rest) <= allowed:
                    values[n], target = value, rest
                    break

    parts: list[tuple[complex, str]] = []
    for k in (2, 1, 0):
        symbol = "u" + "'" * k
        polynomial = [
            (values[n], "" if p == 0 else variable if p == 1 else f"{variable}^{p}")
            for n, (order, p) in enumerate(terms)
            if order == k and values[n]
        ]
        if len(polynomial) > 1:
            parts.append((1, f"({combination(polynomial)}) {symbol}"))
        else:
            parts += [(value, f"{power} {symbol}".strip()) for value, power in polynomial]
    return combination(parts)


def right_side(probe: Probe, regression: Regression, fit: Fit) -> str:
    """f, plus the source L u_hom that an offset in f or u, or an unmeasured load, leaves."""
    u = probe.homogeneous(probe.at(regression.t))[:, 0]
    terms = regression.terms(fit, regression.derivatives(u)) / regression.norm
    source = regression.averages(terms.sum(axis=0))
    level = np.median(source.real) + 1j * np.median(source.imag)
    varying = regression.averages(np.abs(terms - terms.mean(axis=1, keepdims=True)).sum(axis=0))
    # Medians, because derivatives of the homogeneous solution mean little at its singularities.
    error = _CANCELLED * np.median(varying) + _FAINT * probe.forcing_spread[0]
    error += CLEAR * probe.noise[0] / regression.norm
    scatter = np.median(np.abs(source - level))
    gains = np.abs(fit.splines).mean(axis=1) * _WIGGLE ** np.arange(3)
    if scatter > error + probe.noise[0] * gains.sum() / regression.norm:
        return "f + s(x)"
    error += CLEAR * (scatter + probe.error * abs(level))
    return combination([(1, "f"), (shortest(level, error), "")])
