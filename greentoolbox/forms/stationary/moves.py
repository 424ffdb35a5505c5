"""The sums of terms that are one change away from a fit."""

from collections.abc import Collection, Iterator
from itertools import combinations, product
from typing import Any, TypeVar

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.fitting import ORIGINS, Fit, Terms, bounded
from greentoolbox.forms.stationary.pairs import Bench
from greentoolbox.forms.stationary.terms import RESTS, SIDES, Term, origins

Choice = TypeVar("Choice")

# Each grid is fine enough for the optimiser to reach any term from its nearest point.
_RATES = 1.0, 2.5, 6.0, 15.0, 40.0, 100.0, 250.0
_POWERS = -0.7, -0.35, 0.35, 0.7, 1.0, 1.5
_DAMPINGS = 1.5, 6.0, 24.0  # of modes, each also the spacing of the frequencies that go with it
_NO_DECAY = {"rate": 0.0, "stretch": 1.0, "tail": 0.0}
_SAME = 8  # parts of a panel; origins within one of them offer about the same columns
_NEW = 1e-6  # of a column's square: less than this beyond the fit's own is no new direction
_NUDGES = {"origin": 2e-3, "power": 0.02, "rate": 0.3, "stretch": 0.02, "tail": 0.05}


def _families(count: int) -> dict[str, list[Term]]:
    """Terms to try at a known origin, up to the frequency that so many panels resolve."""

    def waves(spacing: float) -> list[float]:
        return np.arange(spacing, 2 * np.pi * count, spacing).tolist()

    slow = _NUDGES["rate"], *_RATES[1:-1:2]
    bells = [Term(rate=a, stretch=2.0, tail=c) for a, c in product(_RATES, (0.0, 1.0))]
    return {
        "decay": [Term(rate=a) for a in (-4.0, -1.5, 0.0, *_RATES)],
        "mode": [Term(rate=a, frequency=w) for a in _DAMPINGS for w in waves(max(a, 2.5))],
        "power": [Term(power=p, rate=a) for p, a in product(_POWERS, slow)],
        "stretched": [Term(rate=a, stretch=0.6) for a in _RATES]
        + [Term(rate=a, tail=0.8) for a in _RATES],
        "log": [Term("log", rate=a) for a in slow],
        "bell": bells
        + [Term(rate=a, stretch=2.0, frequency=w) for a in _RATES[2:4] for w in waves(a)],
    }


def places(bench: Bench) -> list[float]:
    """Origins to try: two to a panel, and off their edges."""
    step, (low, high) = 0.5 / bench.pairs.count, ORIGINS[bench.pairs.extent]
    return (step * (np.arange(int(low / step), int(high / step)) + 0.5)).tolist()


def _columns(bench: Bench, terms: list[Term]) -> Array:
    """(groups, terms, rank, columns × inputs), with zeros where a term has fewer than the most."""
    width = max(term.columns for term in terms)
    moments = np.zeros((bench.panels.size, len(terms), width))
    for index, term in enumerate(terms):
        moments[:, index, : term.columns] = bench.panels.moments(term)
    columns = bench.apply(moments.reshape(len(moments), -1))
    return columns.reshape(*columns.shape[:2], len(terms), -1).swapaxes(1, 2)


def additions(fit: Fit, only: Collection[str] = ()) -> Iterator[Terms]:
    """The fit's terms and the most promising one of each family; or of `only` some."""
    bench, rank = fit.bench, fit.bench.target.shape[1]
    spanned = np.concatenate([fit.factors[0][:, :rank], *fit.slopes], axis=2)
    basis = np.linalg.qr(np.nan_to_num(spanned))[0][:, None]

    def beyond(values: Array) -> Array:
        flat = values.swapaxes(1, 2).reshape(len(values), rank, -1)
        flat = flat - basis[:, 0] @ (basis[:, 0].conj().mT @ flat)
        return flat.reshape(len(values), rank, values.shape[1], -1).swapaxes(1, 2)

    target = beyond(bench.target[:, None])

    def best(terms: list[Choice], columns: Array, squares: Array) -> tuple[float, Choice]:
        gram, pull = columns.conj().mT @ columns, columns.conj().mT @ target
        gram = gram + (_NEW * squares[..., None] + 1e-200) * np.eye(gram.shape[-1])
        gains = np.nan_to_num(
            np.sum(pull.conj() * np.linalg.solve(gram, pull), axis=(0, 2, 3)).real
        )
        return float(gains.max()), terms[gains.argmax()]

    def offered(key: object, terms: list[Term]) -> tuple[Array, Array]:
        if key not in bench.known:
            bench.known[key] = _columns(bench, terms)
        return beyond(bench.known[key]), np.sum(abs(bench.known[key]) ** 2, axis=2)

    for family, shapes in _families(bench.pairs.count).items():
        if only and family not in only:
            continue
        found = []
        for origin in origins(fit.terms):
            near = round(origin * _SAME * bench.pairs.count)
            sided = {side: [t.but(side=side, origin=origin) for t in shapes] for side in SIDES}
            (right, above), (left, below) = (
                offered((family, near, s), sided[s]) for s in ("right", "left")
            )
            each = {"right": right, "left": left, "even": right + left, "odd": right - left}
            found += [
                best(sided[side], columns, above + below)
                for side, columns in each.items()
                if origin or side == "right" or bench.pairs.extent != "causal"
            ]
        yield (*fit.terms, max(found)[1])

    if only:
        return
    onsets = [Term(side=side, rate=a) for side in ("right", "left") for a in (0.0, *_RATES[2:6:2])]
    bumps = [Term(side="even", rate=a, stretch=2.0) for a in _RATES[2:5]]
    for family, shapes in ("onset", onsets), ("bump", bumps):
        terms = [shape.but(origin=place) for place in places(bench) for shape in shapes]
        yield (*fit.terms, best(terms, *offered(family, terms))[1])

    # A box is two steps, neither of which helps alone.
    steps = [Term(origin=place) for place in [*places(bench), 0.0]]
    (columns, squares), count = offered("step", steps), len(steps) - 1
    first, second = np.c_[
        [np.arange(count), np.full(count, count)], [np.arange(count), np.arange(count)[::-1]]
    ]
    boxes = [(steps[i], steps[j]) for i, j in zip(first, second, strict=True)]
    yield (*fit.terms, *best(boxes, columns[:, first] - columns[:, second], squares[:, first])[1])

    yield from ((*fit.terms, term) for term in _lone(fit))


def _lone(fit: Fit) -> list[Term]:
    """The terms without a shape that a fit may have once, and does not have yet."""
    pairs = fit.bench.pairs
    allowed = {Term("local"): not pairs.task.point_loads, Term("level"): pairs.periodic}
    return [term for term, may in allowed.items() if may and term not in fit.terms]


def _with(terms: Terms, index: int, *new: Term) -> Terms:
    return (*terms[:index], *new, *terms[index + 1 :])


def _moved(terms: Terms, old: float, new: float) -> Terms:
    """The terms at one origin, at another."""
    return tuple(
        term.but(origin=new) if term.origin == old and term.kind not in ("local", "level") else term
        for term in terms
    )


def _valid(term: Term) -> bool:
    """Whether each of its numbers has an effect. A logarithm takes only a plain decay."""
    if term.kind == "sinc" and (term.power or not term.frequency):
        return False
    if term.kind == "log":
        return (term.stretch, term.tail, term.frequency) == (1, 0, 0) and "power" not in term.free
    return term.rate > 0 or (term.stretch, term.tail) == (1, 0)


def loosenings(fit: Fit) -> Iterator[Terms]:
    """With one more number or amplitude to fit."""
    terms, bench = fit.terms, fit.bench
    for index, term in enumerate(terms):
        if not term.shaped:
            continue
        changes = [
            {name: getattr(term, name) + nudge}
            for name, nudge in _NUDGES.items()
            if name not in term.free
            or (name == "origin" and sum(t.origin == term.origin for t in terms) > 1)
        ]
        changes += [{"frequency": max(1.0, term.rate / 2)}] * (not term.frequency)
        changes += [{"side": "both"}] + [{"kind": "log"}] * (term.power == 1)
        for new in (bounded(term.but(**change), bench) for change in changes):
            if new != term and _valid(new):
                yield _with(terms, index, new)
    yield _moved(terms, 0.0, _NUDGES["origin"])


def exchanges(fit: Fit) -> Iterator[Terms]:
    """With a term changed into a like one of another family, towards which no slope leads."""
    for index, term in enumerate(fit.terms):
        if term.kind == "log":
            term = term.but(rate=max(term.rate, _NUDGES["rate"]))
            for change in -_POWERS[2], _POWERS[2]:
                yield _with(fit.terms, index, term.but(kind="shape", power=term.power + change))
        elif term.shaped and "power" in term.free and not term.frequency:
            yield _with(fit.terms, index, Term("log", term.side, term.origin, rate=term.rate))
        elif term.shaped and term.frequency:
            yield _with(
                fit.terms, index, Term("sinc", term.side, term.origin, frequency=term.frequency)
            )
            yield _with(fit.terms, index, term.but(frequency=0.0, power=term.power + _POWERS[3]))
        if term.kind == "shape" and not term.exponential:
            yield _with(fit.terms, index, term.but(power=0.0, stretch=1.0, tail=0.0))


def counterpart(fit: Fit) -> Terms:
    """With logarithms for infinite powers, or else a power for a logarithm; and without patches.

    It is empty if the fit has neither.
    """
    if singular := [term for term in fit.terms if term.power < 0]:
        new = [Term("log", t.side, t.origin, rate=max(t.rate, _NUDGES["rate"])) for t in singular]
    else:
        singular = [term for term in fit.terms if term.kind == "log" and not term.power][:1]
        new = [t.but(kind="shape", power=_POWERS[2], rate=_NUDGES["rate"]) for t in singular]
    patched = {term.origin for term in singular}
    kept = (
        t
        for t in fit.terms
        if t.origin not in patched or t.kind == "level" or (t.exponential and t.frequency)
    )
    return (*new, *kept) if singular else ()


def shifts(fit: Fit) -> Iterator[Terms]:
    """With all the terms at one origin moved to where they fit best, however far that is."""
    for origin in {term.origin for term in fit.terms if term.shaped}:
        tried = (_moved(fit.terms, origin, place) for place in places(fit.bench))
        yield min(tried, key=lambda terms: Fit(fit.bench, terms, fit.variance).loss)


def simplifications(fit: Fit) -> Iterator[Terms]:
    """With less to fit."""
    terms = fit.terms
    for index, term in enumerate(terms):
        if len(terms) > 1:
            yield _with(terms, index)
        if not term.shaped:
            continue
        names = [name for name in term.free if name != "origin"]
        changes: list[dict[str, Any]] = [{name: rest} for name in names for rest in RESTS[name]]
        changes += [{"side": side} for side in SIDES if term.side == "both"]
        if term.kind == "log":
            changes.append({"kind": "shape"})
        if "power" in term.free:
            changes.append({"kind": "log", "power": 0.0})
        if not term.exponential:
            changes.append({"kind": "sinc", "power": 0.0, **_NO_DECAY})
        elif term.frequency:
            changes.append({"frequency": 0.0, "power": 1.0})
        changes.append(_NO_DECAY)
        for new in dict.fromkeys(bounded(term.but(**change), fit.bench) for change in changes):
            if new != term and _valid(new):
                yield _with(terms, index, new)
    for (i, one), (j, other) in combinations(enumerate(terms), 2):
        alike = (one.kind, one.origin) == (other.kind, other.origin)
        if one.shaped and alike and one.side != other.side:
            for kept, side in product((one, other), ("even", "odd", "both")):
                yield _with(_with(terms, j), i, kept.but(side=side))
    for low, high in zip(found := origins(terms), found[1:], strict=False):
        yield _moved(terms, *sorted((low, high), key=abs, reverse=True))
