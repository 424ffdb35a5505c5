"""The homogeneous solution between the members of a family.

Let h be the weighted sum of the members' solutions hⱼ, and L that of their operators Lⱼ. The true
solution has L u = Σ wⱼ Lⱼ hⱼ, so it is h + G Σ wⱼ (Lⱼ − L) hⱼ, which has the poles of G.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from greentoolbox.arrays import Array
from greentoolbox.learn.form import Form
from greentoolbox.learn.task import join_complex, split_complex
from greentoolbox.model.differences import summands
from greentoolbox.model.model import Model
from greentoolbox.networks.homogeneous import Homogeneous
from greentoolbox.networks.rational import Architecture, Network

_SPLINE = 7  # has the continuous derivatives that an equation of order four asks of u
_NEURONS, _STEEPNESS = 300, 3.0  # a random layer that holds a smooth function to about 1e-4
_RANK = 1e-10  # neurons that are dependent to within this would need huge weights
_SAMPLES = 1500  # several for each neuron


def between(models: Sequence[Model], weights: Array, form: Form, near: Model) -> Homogeneous:
    """`weights` add up to 1, and `form` is the kernel that goes with them."""
    mesh, (low, high) = near.mesh, near.mesh.bounds
    centre, radius = (low + high) / 2, (high - low) / 2
    parts = [model._homogeneous for model in models]
    offset = weights @ [part.offset for part in parts]
    networks = [_reframed(n, part, centre, radius) for part in parts for n in part.networks]
    scales = [
        w * np.diag(part.scale) for w, part in zip(weights, parts, strict=True) if part.networks
    ]
    scale = np.concatenate(scales) if scales else np.ones_like(offset)
    plain = Homogeneous(tuple(networks), scale, offset, centre, radius)
    if not (form.statement() and (networks or any(part.offset.any() for part in parts))):
        return plain
    y, rng = near._geometry.fine_sites(near.data.full()[1]), np.random.default_rng(0)
    x = np.r_[mesh.sample(_SAMPLES, rng), mesh.points[np.unique(mesh.boundary)]]
    source = np.tensordot(weights, [_applied(model, y) for model in models], 1)
    source -= _applied(replace(near, _form=form, _homogeneous=plain), y)
    added = _network_through((x - centre) / radius, form.integrator(x, y)(source[None])[0], rng)
    return replace(
        plain, networks=(*networks, added), scale=np.concatenate([*scales, np.eye(len(offset))])
    )


def _applied(model: Model, y: Array) -> Array:
    """A model's operator on its homogeneous solution, (len(y), real components)."""
    statement = model._statement
    assert statement is not None

    def u(points: Array) -> Array:
        values = model._homogeneous(points)
        return join_complex(values) if model.complex_valued else values

    if statement.ends is not None:
        spline = make_interp_spline(y[:, 0], u(y), _SPLINE)
        found: Any = sum(
            np.einsum("nij,nj->ni", a[0], spline(y[:, 0], k))
            for k, a in enumerate(statement.coefficients(y))
        )
    else:
        found = summands(statement, u, y, np.ptp(model.mesh.points, axis=0)).sum(axis=0)
    return split_complex(found) if model.complex_valued else found


def _reframed(network: Network, own: Homogeneous, centre: Array, radius: Array) -> Network:
    """The same function of x, for inputs (x − centre) / radius."""
    (matrix, biases, _), *_ = network.architecture.layers(network.weights)
    biases = biases + ((centre - own.centre) / own.radius) @ matrix
    first = np.r_[((radius / own.radius)[:, None] * matrix).ravel(), biases]
    return replace(network, weights=np.r_[first, network.weights[len(first) :]])


def _network_through(z: Array, values: Array, rng: np.random.Generator) -> Network:
    """With a random first layer, only the last needs fitting, and that needs no TensorFlow."""
    slopes = _STEEPNESS * rng.standard_normal((z.shape[1], _NEURONS))
    first = slopes, -np.vecdot(slopes.T, z[rng.integers(len(z), size=_NEURONS)])
    bare = Architecture((z.shape[1], _NEURONS, _NEURONS))
    hidden = Network(bare, bare.pack([first, (np.eye(_NEURONS), np.zeros(_NEURONS))]))(z)
    last = np.linalg.lstsq(hidden, values, _RANK)[0]
    architecture = Architecture((z.shape[1], _NEURONS, values.shape[1]))
    return Network(architecture, architecture.pack([first, (last, 0 * last[0])]))
