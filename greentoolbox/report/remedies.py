"""The one change that would most improve a fit, from its own evidence.

A warning that names a cause outranks the sizes of the errors, which assume that there is none.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel
from greentoolbox.phrases import percent

_AMPLE = 1e-4  # an error below that of any instrument, which no further work would repay
_QUARTERED = 4  # times the data halve an error that comes from noise
_MOST = 0.5  # of a squared error: a cause of this share outweighs all the others
_PROBES = 40  # on a side; enough to tell whether most of the uncertainty is in one place
_HIDDEN = 5  # kernel over response error; it is near 1 when the forcing excites all of G
_CLEARLY = 2  # a ratio of two estimates that is more than their own scatter


class Remedy(NamedTuple):
    name: str
    """For programs."""
    advice: str


class Cause(NamedTuple):
    """`pattern` matches the start of a warning, and its groups fill the advice."""

    pattern: str
    name: str
    advice: str


_REGRESSION = Cause(
    "Plain regression predicts",
    "training",
    "Train further: plain regression predicts better than this model, so the data hold more than "
    "it has learned.",
)
_GAPS = (
    Cause(
        "There is no sensor near (.+), so",
        "sensor",
        "Put a sensor near {}. There is none there now, so that part of G is an extrapolation.",
    ),
    Cause(
        "There is no forcing near (.+), so",
        "forcing-place",
        "Apply forcing near {}. There is none there now, so that part of G is an extrapolation.",
    ),
)
# It leaves a constant open, which no response to such forcing shows, so any other flaw comes first.
_LEVEL = Cause(
    "The forcing has no mean",
    "mean-forcing",
    "Add a pair whose forcing has a mean, if the system allows one. It fixes the level of G.",
)
# Gravest first. Each of these also brings on the signs of those below it.
_OF_PAIRS = (
    Cause(
        "The forcing does not vary",
        "interior-forcing",
        "Force the interior in some pairs. Only then is G measured, and its size fixed.",
    ),
    Cause(
        "f looks like a table of point loads",
        "point-loads",
        "If f holds the sizes of loads, fit again with --point-loads. It was read as a density.",
    ),
    Cause(
        r"(\d+) pairs are too few",
        "pairs",
        "Measure more pairs, each with a different forcing: {} are too few to pin G down.",
    ),
    Cause(
        "The forcing is too coarsely sampled",
        "forcing-points",
        "Record the forcing at more points, or with less noise: it is not known well between them.",
    ),
    Cause(
        "The kernel does not seem to depend on x − y",
        "form",
        "Fit again with --form auto: a kernel of x − y alone does not explain these data.",
    ),
    Cause(
        "The response is not linear",
        "weaker-forcing",
        "Use weaker forcing, and shield the system from anything else that drives it: no linear "
        "map explains these responses.",
    ),
    Cause(
        "The forcing is too smooth: it has no detail finer than (.+?), and",
        "finer-forcing",
        "Use finer forcing. It has no wavelength below {}, so the detail of G is never excited.",
    ),
    Cause(
        "Every pair carries the same total load",
        "unloaded-pair",
        "Add a pair with no load, which tells the homogeneous solution from G.",
    ),
    Cause(
        "The pairs share few sensors",
        "fixed-sensors",
        "Keep the sensors in the same places for all pairs, so that none need be interpolated.",
    ),
    Cause(
        r"The model leaves (\S+) of the responses unexplained",
        "training",
        "Train further: {} of the responses is neither explained nor noise.",
    ),
    _REGRESSION,
)
_OF_RECORDS = (
    Cause(
        r"(\S+) of an output follows the input's future",
        "clocks",
        "Check that f and u share one clock and are not swapped: {} of an output comes before its "
        "cause.",
    ),
    Cause(
        "The inputs move together",
        "independent-inputs",
        "Vary the inputs independently. They move together, so their effects are hard to separate.",
    ),
    Cause(
        r"The response is not linear in the input: at least (\S+)",
        "weaker-forcing",
        "Use a weaker input: at least {} of an output is nonlinear distortion.",
    ),
    Cause(
        r"(?:The input|Inputs? [\d, ]+) did not excite frequencies (.+? Hz|in narrower bands)",
        "finer-forcing",
        "Use an input that excites the frequencies {} too, if they matter to you.",
    ),
    Cause(
        "The response does not die out",
        "longer-record",
        "Record for longer. The response does not die out within a record.",
    ),
    Cause(
        r"The model has (\d+) poles, the most",
        "training",
        "Train further: the model has used all the {} poles that it was allowed.",
    ),
    _REGRESSION,
)
_UNFINISHED = Remedy(
    "resume", "Let training finish: continue it with --resume, or allow more time."
)
_NOTHING = Remedy("none", "Nothing is needed: the fit shows no weakness that is worth more work.")


def remedy(model: Model | RecordModel | Family, report: Mapping[str, Any]) -> Remedy:
    preset = report["settings"]["preset"]
    if report["status"] != "done":
        return _UNFINISHED
    if isinstance(model, Family):
        return _for_family(model, report, preset)
    if isinstance(model, RecordModel):
        return _for_records(model, report, preset)
    return _for_pairs(model, report, preset)


def _for_pairs(model: Model, fit: Mapping[str, Any], preset: str) -> Remedy:
    more = f"measure {_QUARTERED * len(model.data.f):,} pairs instead of {len(model.data.f):,}"
    if named := _named(_OF_PAIRS, model.warnings, preset, more):
        return named
    noisy = fit["noise"]["form"] != "none"
    gap = _named(_GAPS, model.warnings, preset, more)
    if gap and (not noisy or _share_in_gaps(model, gap.name == "sensor") > _MOST):
        return gap
    missed = 0.0 if noisy else fit["forced_response_error"]
    if max(model.error_estimate, missed) < _AMPLE:
        return gap or _named([_LEVEL], model.warnings, preset, more) or _NOTHING
    if noisy:
        return _less_noise(fit, more)
    if model.error_estimate > _HIDDEN * missed:
        finer = "loads at more points" if model.data.point_loads else "finer forcing"
        return Remedy(
            "finer-forcing",
            f"Use {finer}, with wavelengths below {fit['finest_scale']:.2g}. The responses are "
            "predicted far better than G is known, so the error is in detail that is not excited.",
        )
    # An equation with no misfit of its own leaves only what sampling the forcing explains.
    if (stated := model._statement) and not (stated.misfit or model.data.point_loads):
        return Remedy(
            "forcing-points",
            f"Record the forcing at more than its {len(model.data.y):,} points. The data show no "
            "noise, and the equation explains them as far as that sampling allows.",
        )
    reason = "the data show no noise, so it is the fit that limits the accuracy."
    return _training(f"Train further: {reason}", preset, more)


def _for_records(model: RecordModel, fit: Mapping[str, Any], preset: str) -> Remedy:
    more = f"record {_QUARTERED * model.data.samples:,} samples instead of {model.data.samples:,}"
    if named := _named(_OF_RECORDS, model.warnings, preset, more):
        return named
    if model.error_estimate < _AMPLE:
        return _NOTHING
    if fit["distortion"] ** 2 > _MOST * model.error_estimate**2:
        return Remedy("weaker-forcing", "Use a weaker input: most of the error is distortion.")
    if fit["noise"]["form"] != "none":
        return _less_noise(fit, more)
    return Remedy("longer-record", f"Record for longer: {more}.")


def _for_family(family: Family, report: Mapping[str, Any], preset: str) -> Remedy:
    def error(entry: Mapping[str, Any]) -> float:
        return entry["kernel_error_estimate"]

    between = max(report["between"], key=error)
    member = max(report["members"], key=lambda entry: (bool(entry["warnings"]), error(entry)))
    if error(between) > max(_CLEARLY * max(map(error, report["members"])), _AMPLE):
        return Remedy(
            "dataset",
            f"Add a dataset near {between['value']:g}. The estimated error is "
            f"{percent(error(between))} there, well above that at the measured values.",
        )
    found = _for_pairs(family.at(member["value"]), member, preset)
    where = f"The weakest dataset is that at {member['value']:g}. " * (found != _NOTHING)
    return Remedy(found.name, where + found.advice)


def _named(
    causes: Sequence[Cause], warnings: Sequence[str], preset: str, more: str
) -> Remedy | None:
    """The remedy for the first of these causes that a warning names."""
    for cause in causes:
        for found in filter(None, (re.match(cause.pattern, text) for text in warnings)):
            advice = cause.advice.format(*found.groups())
            training = cause.name == "training"
            return _training(advice, preset, more) if training else Remedy(cause.name, advice)
    return None


def _training(advice: str, preset: str, more: str) -> Remedy:
    """More training or, if there is none to be had, more data."""
    if preset == "accurate":
        return Remedy("more-data", f"Training has gone as far as it can, so {more}.")
    better = "accurate" if preset == "default" else "default"
    return Remedy("training", f"{advice} Use the {better} preset.")


def _less_noise(fit: Mapping[str, Any], more: str) -> Remedy:
    return Remedy(
        "noise",
        f"Reduce the noise, now about {percent(fit['noise']['level'])}. Halving it should about "
        f"halve the error; or, for the same gain, {more}.",
    )


def _share_in_gaps(model: Model, of_sensors: bool) -> float:
    """The part of G's variance in the quarter of the region that is farthest from the points."""
    x, y, weights = model._geometry.probes(_PROBES)
    variance = np.sum(model.uncertainty(x, y).reshape(len(x), len(y), -1) ** 2, axis=2) * weights
    sensors, sites, f, _ = model.data.full()
    strength = np.linalg.norm(f - f.mean(axis=0), axis=(0, 2))
    probes, points = (x, sensors) if of_sensors else (y, sites[strength > strength.mean() / 10])
    distance = cKDTree(points).query(probes)[0]
    each = variance.sum(axis=int(of_sensors))
    return float(each[distance > np.quantile(distance, 0.75)].sum() / (each.sum() or 1))
