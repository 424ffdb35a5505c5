"""Poles of the homogeneous solution, and the places where they cluster."""

import numpy as np
from scipy.interpolate import AAA

from greentoolbox.analysis.interval.sharp_features import FEWEST, examine
from greentoolbox.analysis.probe import Probe, ratio
from greentoolbox.analysis.results import Feature, Singularities
from greentoolbox.analysis.verdicts import CLOSE, MARGIN, POOR, evidence
from greentoolbox.analysis.wording import number
from greentoolbox.arrays import Array
from greentoolbox.errors import ignoring_warnings

# Lengths are fractions of the interval.
_NEAR = 0.08  # a pole further off than this marks a bend too wide to be called a feature
_LAYER = 2 * _NEAR  # the poles of a boundary layer stand several of its widths back from the end
_GAP = 0.12  # a stretch without sensors that could hide a feature
_PLACE = 0.005  # half the usual spacing of sensors, which is as well as they place anything
_BY_SENSORS, _EVENLY = 300, 101  # AAA's samples: dense where the sensors are, and some in gaps
_FIT = 1e-6, 1e-3  # AAA fits to the noise, between the analyses' accuracy and what a plot shows
_PIXELS = 240  # on a side of the phase portrait
_TERMS = 40  # at a jump AAA never converges, and the poles found by then serve


def find_singularities(probe: Probe) -> Singularities:
    model = probe.model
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
    # For complex data the homogeneous solution has no continuation.
    if not model.complex_valued and np.any(model.homogeneous(model.data.x)):
        z = probe.at(np.linspace(0, 1, _PIXELS) + 1j * np.linspace(-0.5, 0.5, _PIXELS)[:, None])
        with np.errstate(all="ignore"):
            values = model.homogeneous(z.ravel())
        portrait = values.reshape(*z.shape, *values.shape[1:])
    return Singularities(
        sentences=tuple(sentences),
        smooth=False if features else None if None in verdicts else True,
        features=tuple(features),
        poles=np.concatenate(poles),
        z=z,
        portrait=portrait,
    )


def _distance(poles: Array) -> Array:
    return np.abs(poles - np.clip(poles.real, 0, 1))


def _poles(probe: Probe, sensors: Array, i: int) -> Array:
    """The poles that matter to the homogeneous solution at its accuracy, on the scale of [0, 1].

    They are those of its AAA approximant (Nakatsukasa, Sète and Trefethen), which drops the
    network's idle poles and serves networks of any depth.
    """
    if len(sensors) < 2:
        return np.empty(0, complex)
    between = np.interp(np.linspace(0, 1, _BY_SENSORS), np.linspace(0, 1, len(sensors)), sensors)
    t = np.unique(np.r_[between, np.linspace(0, 1, _EVENLY)].round(9))
    u = probe.homogeneous(probe.at(t))[:, i]
    u = u - u.mean()
    size = np.abs(u).max()
    if not size > probe.noise[i]:
        return np.empty(0, complex)
    tolerance = np.clip(probe.noise[i] / size, *_FIT)
    with ignoring_warnings():  # that it stopped at `max_terms`
        rational = AAA(t, u / size, rtol=tolerance, max_terms=_TERMS, clean_up=False)
        poles, residues = rational.poles().astype(complex), rational.residues()
    felt = size * np.abs(residues) > probe.noise[i] * _distance(poles)
    poles = poles[felt & (_distance(poles) < 1)]
    return poles[np.argsort(_distance(poles))]


def _features(probe: Probe, sensors: Array, poles: Array, i: int) -> list[Feature]:
    """Examine the neighbourhood of each near pole, nearest first."""
    features: list[Feature] = []
    taken: list[tuple[float, float]] = []
    near = poles[_distance(poles) < _NEAR]
    candidates = list(zip(np.clip(near.real, 0, 1), _distance(near), strict=True))
    for end in (0.0, 1.0):
        if (distance := np.abs(poles - end).min(initial=1.0)) < _LAYER:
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
                poles=int(np.sum(np.abs(poles - shape.place) <= shape.reach)),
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
    if len(sensors) < FEWEST:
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
    if np.diff(edges).max() > _GAP:
        start = int(np.argmax(np.diff(edges)))
        low, high = (probe.place(x, _PLACE) for x in probe.at(edges[start : start + 2]))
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
    proof = evidence(feature.residual, feature.tolerance, "{} off a smooth curve")
    return (
        f"The {_subject(probe, feature.component)} has {what} at "
        f"x = {probe.place(feature.location, _PLACE)}, where {poles} {proof}."
    )
