"""The differential equation on a region, as its form states it or as its pairs show it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from greentoolbox.analysis.bands import Bands, bands, equation_error, negligible, stated_bands
from greentoolbox.analysis.probe import Probe, rms
from greentoolbox.analysis.region import evolution, walls
from greentoolbox.analysis.region.equation_text import write
from greentoolbox.analysis.region.wall_conditions import read_walls
from greentoolbox.analysis.results import Equation
from greentoolbox.analysis.terms import right_side, sizes, support, tolerance, unclaimed
from greentoolbox.analysis.weak_form import balance
from greentoolbox.analysis.wording import component
from greentoolbox.arrays import Array
from greentoolbox.learn.statement import Statement
from greentoolbox.model.differences import summands
from greentoolbox.phrases import percent

_POINTS = 400  # at which varying terms are listed: about as many as data usually have


def find_equation(probe: Probe) -> Equation:
    if (statement := probe.statement) is not None:
        limit = tolerance(equation_error(statement, probe.error), statement.misfit)
        own = partial(stated_bands, probe.model)
        return unclaimed(probe, statement) or _describe(probe, statement, own, limit)
    if isinstance(found := balance(probe), Equation):
        return found
    # Boundary data move the walls, from whose stillness their conditions are read.
    sides = read_walls(probe, found) if probe.model.data.s is None else []
    statement = replace(found.statement, walls=tuple(sides))
    return _describe(probe, statement, lambda x: bands(statement.coefficients(x)), found.tolerance)


def _describe(
    probe: Probe, statement: Statement, at: Callable[[Array], Bands], limit: float
) -> Equation:
    mesh = probe.model.mesh
    x = mesh.sample(_POINTS, np.random.default_rng(0))
    writing = write(at(x), statement.incompressible, probe.time_axis)
    rights = _right_sides(probe, statement)
    if len(writing.lefts) < len(rights):
        plain = not any(" " in right for right in rights)
        rights = ["f" if plain else f"({', '.join(rights)})"]
    rows = [f"{left} = {right}" for left, right in zip(writing.lefts, rights, strict=True)]
    text = ", ".join([*rows, *writing.clauses])
    statement, starts = evolution.conditions(probe, statement)
    sides = walls.describe(probe, statement, writing.fluxes)
    known = [f"{some[0].text} on {on}" for some, on in walls.groups(sides) if some[0].text]

    def where(chosen: Array) -> str:
        offsets = x[chosen] - x[chosen].mean(axis=0)
        example = x[chosen][np.linalg.norm(offsets, axis=1).argmin()]
        return f"in {percent(chosen.mean())} of the region, as at {walls.place(probe, example)}"

    fixed = not all(negligible(entry.value, entry.error) for entry in writing.terms)
    match = text if fixed else "an equation whose coefficients the data leave open"
    return Equation(
        sentences=(
            f"The kernel matches {match} {support(statement.misfit, limit)}.",
            *sizes(writing.terms, where),
            *writing.remarks,
            *walls.sentences(sides),
            *(f"The responses {clause}." for clause in starts.values()),
        ),
        found=True,
        order=2 if any(entry.entry[0] == 0 for entry in writing.terms) else 1,
        text="; ".join([text, *known, *starts]) if fixed else None,
        residual=statement.misfit,
        tolerance=limit,
        x=None if all(entry.constant for entry in writing.terms) else x,
        terms=tuple(writing.terms),
        walls=sides,
        time_axis=probe.time_axis,
        mesh=mesh,
        _bands=at,
    )


def _right_sides(probe: Probe, statement: Statement) -> list[str]:
    count, x, spans = probe.model.outputs, probe.points, walls.spans(probe)
    names = [component("f", i, count) for i in range(count)]
    if statement.incompressible:  # the pressure that goes with u_hom is not known
        return names
    parts = summands(statement, probe.homogeneous, x, spans)
    tensor, drift, reaction = (part[0] for part in statement.coefficients(x))
    gains = np.array(
        [
            rms(reaction, 0),
            rms(drift / spans, (0, 3)),
            rms(tensor / np.outer(spans, spans)[:, None], (0, 2, 4)),
        ]
    )
    return [right_side(probe, i, parts[..., i], gains[:, i], name) for i, name in enumerate(names)]
