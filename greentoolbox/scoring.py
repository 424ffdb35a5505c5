"""Errors of a finished model against what is known exactly. Training never imports this."""

from typing import Any

import numpy as np

from greentoolbox.arrays import Array, natural_points
from greentoolbox.data.dataset import Reference
from greentoolbox.errors import GreenToolboxError, InputError
from greentoolbox.model.model import Model

_PROBES = 400  # on a side; they give the error to about a percent of itself
_ZERO = 1e-8  # a u_hom this small beside the responses is a solver's rounding


def kernel_error(model: Model, reference: Reference) -> float:
    """The relative L² error of G over Ω × Ω, at points that are not the data's.

    A term c(x) δ(x − y) has no L² norm, so it counts as c(x) / |Ω| would.
    """
    assert reference.green is not None
    x, y, weights = model._geometry.probes(_PROBES)
    x, y = natural_points(x), natural_points(y)
    learned, exact = model.green(x, y), np.asarray(reference.green(x, y))
    if exact.shape != learned.shape:
        raise InputError(
            f"The reference kernel has shape {exact.shape} where the model's has {learned.shape}. "
            "Compare with an operator that has the data's inputs and outputs."
        )

    def square(kernel: Array, local: Array) -> float:
        finite = np.where(np.isfinite(exact), abs(kernel), 0.0)
        on_diagonal = np.tensordot(weights.sum(axis=1), abs(local) ** 2, 1) / model.mesh.volume**2
        return float(np.sum(np.tensordot(weights, finite**2)) + np.sum(on_diagonal))

    ours = theirs = np.zeros_like(learned[:, 0])
    if (c := model.local(x)) is not None:
        ours = c
    if reference.local and (c := reference.local(x)) is not None:
        # An operator gives one factor for all the components of a system.
        one = np.ndim(c) == 1 and ours.ndim > 1
        theirs = np.multiply.outer(c, np.eye(*ours.shape[1:])) if one else np.reshape(c, ours.shape)
    size = square(exact, theirs)
    if not size > 0:
        raise InputError("The reference kernel is zero or undefined here. Check its formula.")
    return float(np.sqrt(square(learned - exact, ours - theirs) / size))


def homogeneous_error(model: Model, exact: Array) -> float:
    """The L² error of u_hom at the sensors, relative to u_hom or, if that is zero, to u."""
    learned = model.homogeneous(model.data.x)
    exact = exact.reshape(learned.shape)
    size, responses = (np.sqrt(np.nanmean(abs(v) ** 2)) for v in (exact, model.data.u))
    error = np.sqrt(np.nanmean(abs(learned - exact) ** 2))
    return float(error / (size if size > _ZERO * responses else responses))


def score(model: Model, reference: Reference) -> tuple[dict[str, Any], list[str]]:
    """The report's entries on what is known exactly, and any warning."""
    kernel, exact, warnings = None, reference.homogeneous, []
    try:
        kernel = kernel_error(model, reference) if reference.green else None
    except GreenToolboxError as error:
        warnings.append(f"The kernel error could not be computed. {error}")
    return {
        "kernel_error": kernel,
        "kernel_reference": None if kernel is None else reference.kind,
        "linearised": reference.linearised and not warnings,
        "homogeneous_error": None if exact is None else homogeneous_error(model, exact),
    }, warnings
