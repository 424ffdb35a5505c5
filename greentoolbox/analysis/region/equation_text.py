"""The left side of an equation on a region as text, and the terms that it names."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from greentoolbox.analysis.bands import Bands, negligible
from greentoolbox.analysis.probe import FINEST
from greentoolbox.analysis.results import Term
from greentoolbox.analysis.terms import suffix, term, times
from greentoolbox.analysis.wording import combination, component, direction, plus_minus, subscript
from greentoolbox.arrays import Array
from greentoolbox.phrases import listing

Summands = list[tuple[complex, str]]
Marks = dict[int, str]


@dataclass(frozen=True, eq=False)
class Writing:
    lefts: list[str]
    """Of each equation, or of a single one for a vector."""
    terms: list[Term]
    fluxes: Sequence[tuple[complex, str]]
    """For each component, n·A∇u as a summand."""
    clauses: Sequence[str] = ()
    """What follows the equations."""
    remarks: Sequence[str] = ()


def write(found: Bands, incompressible: bool, time_axis: int | None = None) -> Writing:
    """For A, b and c at some points."""
    count, d = found[0][0].shape[1:3]
    if count == d and time_axis is None and (vector := _isotropic_vector(found, incompressible)):
        return vector
    # Each axis of space, with the subscript of its derivative.
    marks = {
        k: subscript(k) if time_axis is None or d > 2 else "ₓ" for k in range(d) if k != time_axis
    }
    lefts, terms, fluxes = [], [], []
    for i in range(count):
        second = [_second_order(found, i, j, marks) for j in range(count)]
        parts = [*second, *(_lower_orders(found, i, j, marks) for j in range(count))]
        if time_axis is not None:
            parts = [*(_in_time(found, i, j, marks, time_axis) for j in range(count)), *parts]
        summands = [summand for _, some in parts for summand in some]
        lefts.append(combination(summands + [(-1, f"∂{subscript(i)}p")] * incompressible))
        terms += [entry for some, _ in parts for entry in some]
        own = [entry for some, _ in second for entry in some]
        if [entry.name for entry in own] == ["a" + suffix(i, i, count)]:
            fluxes.append(times(own[0], f"∂{component('u', i, count)}/∂n"))
        else:
            fluxes.append((1, "n·A∇u" if count == 1 else f"(n·A∇u){i + 1}"))
    scalar = _principal_axes(found, terms) if time_axis is None else _speed(terms)
    remarks = list(scalar) if count == 1 else []
    return Writing(lefts, terms, fluxes, ["∇·u = 0"] * incompressible, remarks)


def _equal(values: Array, other: Array, errors: Array) -> bool:
    """Whether each entry of two coefficients (n, ...) agrees to within the widest entry's band."""
    widest = errors.reshape(len(errors), -1).max(axis=1) + FINEST * np.abs(values).max()
    return all(negligible(change, widest) for change in (values - other).reshape(len(values), -1).T)


def _in_time(found: Bands, i: int, j: int, marks: Marks, axis: int) -> tuple[list[Term], Summands]:
    count = found[0][0].shape[1]
    end, u = suffix(i, j, count), component("u", j, count)
    pairs = [(term("m" + end, found, 0, i, axis, j, axis), f"∂ₜ²{u}")]
    for k, mark in marks.items():
        pairs.append(
            (term(f"A{k + 1}{axis + 1}{end}", found, 0, i, k, j, axis), f"(2 ∂{mark}∂ₜ{u})")
        )
    return _present([*pairs, (term("d" + end, found, 1, i, j, axis), f"∂ₜ{u}")])


def _second_order(found: Bands, i: int, j: int, marks: Marks) -> tuple[list[Term], Summands]:
    count, space = found[0][0].shape[1], list(marks)
    block, errors = (part[0][:, i, :, j][:, space][..., space] for part in found)
    end, u = suffix(i, j, count), component("u", j, count)
    if _equal(block, block[..., :1, :1] * np.eye(len(space)), errors):
        if not (a := term("a" + end, found, 0, i, space[0], j, space[0])):
            return [], []
        outer, inner = ("∇·", "∇") if len(space) > 1 else ("∂ₓ", "∂ₓ")
        return [a], [
            times(a, f"{inner}²{u}") if a.constant else (1, f"{outer}({a.name}(x) {inner}{u})")
        ]
    symmetric = _equal(block, block.mT, errors)
    entries = {
        (k, m): entry
        for k, m in itertools.product(space, space)
        if (k <= m or not symmetric)
        and (entry := term(f"A{k + 1}{m + 1}{end}", found, 0, i, k, j, m))
    }
    terms = list(entries.values())
    if not all(entry.constant for entry in terms):
        return terms, [(1, f"∇·(A{end}(x) ∇{u})")]
    summands = []
    for (k, m), entry in entries.items():
        if k == m:
            summands.append(times(entry, f"∂{marks[k]}²{u}"))
        else:
            both = replace(entry, value=2 * entry.value, error=2 * entry.error)
            summands.append(times(both if symmetric else entry, f"∂{marks[k]}∂{marks[m]}{u}"))
    return terms, summands


def _lower_orders(found: Bands, i: int, j: int, marks: Marks) -> tuple[list[Term], Summands]:
    count = found[0][0].shape[1]
    end, u = suffix(i, j, count), component("u", j, count)
    names = {k: f"b{k + 1}" if len(marks) > 1 else "b" for k in marks}
    pairs = [(term(names[k] + end, found, 1, i, j, k), f"∂{mark}{u}") for k, mark in marks.items()]
    return _present([*pairs, (term("c" + end, found, 2, i, j), u)])


def _present(pairs: Sequence[tuple[Term | None, str]]) -> tuple[list[Term], Summands]:
    kept = [(entry, symbol) for entry, symbol in pairs if entry]
    return [entry for entry, _ in kept], [times(*pair) for pair in kept]


def _isotropic_vector(found: Bands, incompressible: bool) -> Writing | None:
    """Elasticity or Stokes flow, with at most a multiple of u besides."""
    (tensor, drift, reaction), errors = found
    eye = np.eye(tensor.shape[1])
    shear, dilatation = tensor[:, 0, 1, 0, 1], tensor[:, 0, 0, 1, 1]
    turned = np.einsum("ij,kl->ikjl", eye, eye) + np.einsum("il,kj->ikjl", eye, eye)
    isotropic = np.multiply.outer(shear, turned)
    isotropic = isotropic + np.multiply.outer(dilatation, np.multiply.outer(eye, eye))
    plain = _equal(drift, 0 * drift, errors[1])
    plain &= _equal(reaction, reaction[..., :1, :1] * eye, errors[2])
    if not (plain and shear.all() and _equal(tensor, isotropic, errors[0])):
        return None
    # The moduli are positive, and the sign stands in the equation.
    sign = -1 if shear.real.mean() < 0 else 1
    signed = (sign * found[0][0], *found[0][1:]), found[1]
    mu, lam = term("μ", signed, 0, 0, 1, 0, 1), term("λ", signed, 0, 0, 0, 1, 1)
    c = None if _equal(reaction, 0 * reaction, errors[2]) else term("c", found, 2, 0, 0)
    assert mu is not None
    terms = [replace(entry, sign=sign) for entry in (mu, lam) if entry] + ([c] if c else [])
    rest = [times(c, "u")] if c else []
    stress = [times(mu, "(∇u + ∇uᵀ)"), *([times(lam, "(∇·u) I")] if lam else [])]
    fluxes = [(sign, f"(σn){i + 1}") for i in range(len(eye))]
    left = combination([(sign, "∇·σ"), *rest])
    if not incompressible:
        remark = "It is isotropic elasticity, with the stress σ and Lamé's moduli μ and λ."
        if all(entry.constant for entry in (mu, lam) if entry):
            remark += _engineering(mu, lam)
        return Writing([left], terms, fluxes, [f"σ = {combination(stress)}"], [remark])
    definition = f"σ = {combination([*stress, (-1, 'p I')])}"
    remark = f"It is Stokes flow, with the viscosity μ, a pressure p and the stress {definition}."
    if mu.constant:
        value, symbol = times(mu, "∇²u")
        left = combination([(sign * value, symbol), (-sign, "∇p"), *rest])
    return Writing([left], terms, fluxes, ["∇·u = 0", *[definition] * (not mu.constant)], [remark])


def _engineering(shear: Term, dilatation: Term | None) -> str:
    mu, mu_error = shear.value, shear.error
    lam, lam_error = (dilatation.value, dilatation.error) if dilatation else (0.0, 0.0)
    if not (total := lam + mu):
        return ""
    nu = lam / (2 * total)
    nu_error = (abs(mu) * lam_error + abs(lam) * mu_error) / abs(total) ** 2 / 2
    young = plus_minus(2 * mu * (1 + nu), 2 * (mu_error * abs(1 + nu) + abs(mu) * nu_error))
    ratio = plus_minus(nu, nu_error)
    return (
        f" For a solid, or in plane strain, Young's modulus is {young} and Poisson's ratio {ratio}."
    )


def _speed(terms: Sequence[Term]) -> Iterator[str]:
    """Of a real and scalar equation in time, whose leading terms are constant."""
    named = {entry.name: entry for entry in terms}
    a, lead = named.get("a"), named.get("m") or named.get("d")
    if not (a and lead and a.constant and lead.constant) or np.iscomplexobj(a.value):
        return
    value, error = -a.value / lead.value, a.error / abs(a.value) + lead.error / abs(lead.value)
    if value > 0 and "m" in named:
        speed = value**0.5
        yield f"It is a wave equation, with the speed {plus_minus(speed, speed * error / 2)}."
    elif value > 0:
        diffusivity = plus_minus(value, value * error)
        yield f"It is a diffusion equation, with the diffusivity {diffusivity}."


def _principal_axes(found: Bands, terms: Sequence[Term]) -> Iterator[str]:
    """Of a real, constant and anisotropic scalar equation."""
    own = [entry for entry in terms if entry.name.startswith("A")]
    matrix, error = (part[0][0, 0, :, 0] for part in found)
    if not own or not all(entry.constant for entry in own) or np.iscomplexobj(matrix):
        return
    values, columns = np.linalg.eigh((matrix + matrix.T) / 2)
    axes = columns.T
    axes = axes * np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1), None])
    parts = [
        f"{plus_minus(v, abs(axis) @ error @ abs(axis))} along {direction(axis)}"
        for v, axis in zip(values, axes, strict=True)
    ]
    yield f"The medium is anisotropic: A has the principal values {listing(parts)}."
