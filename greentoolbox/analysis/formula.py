"""An equation with polynomial coefficients as text."""

import numpy as np

from greentoolbox.analysis.coefficients import Fit, Regression, solve
from greentoolbox.analysis.probe import Probe
from greentoolbox.analysis.wording import combination, roundings, shortest


def left_side(probe: Probe, regression: Regression, fit: Fit, allowed: float) -> str:
    """L u, with each number as short as it can be while the residual stays within `allowed`."""
    origin, variable = 0.0, "x"
    # Powers of x cancel each other on an interval that is far from zero.
    if abs(probe.at(0.5)) > 3 * probe.volume:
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
    error = 0.01 * np.median(varying) + 0.02 * probe.forcing_spread[0]
    error += 3 * probe.noise[0] / regression.norm
    scatter = np.median(np.abs(source - level))
    # Differentiation amplifies the noise, whose finest wiggles have about this wavenumber.
    gains = np.abs(fit.splines).mean(axis=1) * 30.0 ** np.arange(3)
    if scatter > error + probe.noise[0] * gains.sum() / regression.norm:
        return "f + s(x)"
    return combination(
        [(1, "f"), (shortest(level, error + 3 * scatter + 3 * probe.error * abs(level)), "")]
    )
