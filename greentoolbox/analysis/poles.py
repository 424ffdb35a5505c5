"""Poles of the homogeneous solution, and the places where they cluster."""

import warnings

import numpy as np
from scipy.interpolate import AAA

from greentoolbox.analysis.claim import CLOSE, MARGIN, POOR, evidence
from greentoolbox.analysis.probe import Probe, ratio
from greentoolbox.analysis.results import Feature, Singularities
from greentoolbox.analysis.shapes import examine
from greentoolbox.analysis.wording import number
from greentoolbox.arrays import Array

NEAR = 0.08
"""The distance from the interval, as a fraction of it, within which a pole may mark a feature."""
GAP = 0.12
"""The stretch without sensors, as a fraction of the interval, that could hide a feature."""


def find_singularities(probe: Probe) -> Singularities:
    model = probe.model
    if model.dimension > 1:
        sentence = "Poles are sought only on an interval."
        return Singularities(sentences=(sentence,), smooth=None, features=(), poles=np.empty(0))

    measured = np.isfinite(model.data.full()[3]).sum(axis=0) > 0
    poles, features, sentences, verdicts = [np.empty(0, complex)], [], [], []
    for i in range(model.outputs):
        sensors = np.unique(probe.fraction(model.data.x[measured[:, i]]))
        own = _poles(probe, sensors, i)
        found = _features(probe, sensors, own, i)
        smooth, sentence = _smoothness(probe, sensors, i)
        poles.append(probe.at(own))
        features += found
        verdicts.append(smooth)
        sentences += [_sentence(probe, feature) for feature in found] or [sentence]

    z = portrait = None
    if np.any(probe.homogeneous(model.data.x)):
        z = probe.at(np.linspace(0, 1, 240) + 1j * np.linspace(-0.5, 0.5, 240)[:, None])
        with np.errstate(all="ignore"):
            portrait = _continued(probe, z)
    return Singularities(
        sentences=tuple(sentences),
        smooth=False if features else None if None in verdicts else True,
        features=tuple(features),
        poles=np.concatenate(poles),
        z=None if portrait is None else z,
        portrait=portrait,
    )


def _continued(probe: Probe, z: Array) -> Array | None:
    """The homogeneous network at complex points. For complex data it has no continuation."""
    if probe.model.complex_valued:
        return None
    values = np.asarray(probe.model.homogeneous(z.ravel()))
    return values.reshape(*z.shape, *values.shape[1:])


def _distance(poles: Array) -> Array:
    return np.abs(poles - np.clip(poles.real, 0, 1))


def _poles(probe: Probe, sensors: Array, i: int) -> Array:
    """The poles that matter to the homogeneous solution at its accuracy, on the scale of [0, 1].

    They are those of its AAA approximant (Nakatsukasa, Sète and Trefethen), which drops the
    network's idle poles and serves networks of any depth.
    """
    if len(sensors) < 2:
        return np.empty(0, complex)
    between = np.interp(np.linspace(0, 1, 300), np.linspace(0, 1, len(sensors)), sensors)
    t = np.unique(np.r_[between, np.linspace(0, 1, 101)].round(9))
    u = probe.homogeneous(probe.at(t))[:, i]
    u = u - u.mean()
    size = np.abs(u).max()
    if not size > probe.noise[i]:
        return np.empty(0, complex)
    tolerance = np.clip(probe.noise[i] / size, 1e-6, 1e-3)
    with warnings.catch_warnings():
        # Stopping at `max_terms` is expected at a jump, and the poles found by then serve.
        warnings.simplefilter("ignore", RuntimeWarning)
        rational = AAA(t, u / size, rtol=tolerance, max_terms=40, clean_up=False)
        poles, residues = rational.poles().astype(complex), rational.residues()
    felt = size * np.abs(residues) > probe.noise[i] * np.maximum(_distance(poles), 1e-3)
    poles = poles[felt & (_distance(poles) < 1)]
    return poles[np.argsort(_distance(poles))]


def _features(probe: Probe, sensors: Array, poles: Array, i: int) -> list[Feature]:
    """Examine the neighbourhood of each near pole, nearest first."""
    features: list[Feature] = []
    taken: list[tuple[float, float]] = []
    near = poles[_distance(poles) < NEAR]
    candidates = list(zip(np.clip(near.real, 0, 1), _distance(near), strict=True))
    # The poles of a boundary layer stand several of its widths back from the end.
    for end in (0.0, 1.0):
        if (distance := np.abs(poles - end).min(initial=1.0)) < 2 * NEAR:
            candidates.append((end, distance))
    for centre, width in candidates:
        if any(abs(centre - other) < reach for other, reach in taken):
            continue
        shape = examine(
            lambda t: probe.homogeneous(probe.at(t))[:, i], sensors, centre, width, probe.noise[i]
        )
        if shape is None or any(abs(shape.place - other) < reach for other, reach in taken):
            continue
        taken.append((shape.place, shape.reach))
        size = probe.homogeneous(probe.at(sensors))[:, i].std()
        features.append(
            Feature(
                kind=shape.kind,
                location=float(probe.at(shape.place)),
                width=float(width * probe.volume),
                poles=int(np.sum(np.abs(poles - shape.place) <= max(shape.reach, 2 * width))),
                component=i,
                residual=ratio(shape.misfit, size),
                tolerance=ratio(shape.tolerance, size),
            )
        )
    return sorted(features, key=lambda feature: feature.location)


def _subject(probe: Probe, i: int) -> str:
    which = f" of {probe.response(i)}" if probe.model.outputs > 1 else ""
    return f"homogeneous solution{which}"


def _smoothness(probe: Probe, sensors: Array, i: int) -> tuple[bool | None, str]:
    """What may be said of a component in which no feature was found."""
    subject, noise = _subject(probe, i), probe.noise[i]
    doubt = f"Cannot tell whether the {subject} is smooth"
    if len(sensors) < 12:
        return None, f"{doubt}: there are too few sensors."
    u = probe.homogeneous(probe.at(sensors))[:, i]
    if probe.error > POOR or noise > POOR * max(u.std(), probe.response_spread[i]):
        return None, f"{doubt}: the model's error is too large."
    if np.abs(u - u.mean()).max() <= MARGIN * noise:
        level = number(u.mean(), MARGIN * noise)
        return True, f"The {subject} is {level} everywhere, to within {MARGIN * noise:.1g}."
    if MARGIN * noise > CLOSE * u.std():
        return None, f"{doubt}: its error of {noise:.1g} could hide a kink."
    edges = np.r_[0, sensors, 1]
    if np.diff(edges).max() > GAP:
        start = int(np.argmax(np.diff(edges)))
        low, high = (probe.place(x, 0.005) for x in probe.at(edges[start : start + 2]))
        return None, f"{doubt}: no sensor lies between x = {low} and {high}. Elsewhere it is."
    return True, (
        f"The {subject} is smooth: no poles cluster at a jump, layer or kink "
        f"that stands out from its error of {noise:.1g}."
    )


def _sentence(probe: Probe, feature: Feature) -> str:
    what = {
        "jump": "a jump, or a layer thinner than the sensors' spacing,",
        "layer": "a layer",
        "kink": "a kink",
        "unresolved": "a sharp change that the sensors do not resolve",
    }[feature.kind]
    poles = "1 pole lies" if feature.poles == 1 else f"{feature.poles} poles cluster"
    return (
        f"The {_subject(probe, feature.component)} has {what} at "
        f"x = {probe.place(feature.location, 0.005)}, where {poles} "
        f"{evidence(feature.residual, feature.tolerance)}."
    )
