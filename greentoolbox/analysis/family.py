"""What a family says as a whole."""

from collections.abc import Iterator

from greentoolbox.analysis.findings import equation
from greentoolbox.analysis.wording import number
from greentoolbox.model.family import Family
from greentoolbox.phrases import listing

_VARIABLES = {
    "linear": "the parameter",
    "square": "the parameter's square",
    "reciprocal": "the parameter's reciprocal",
    "logarithm": "the parameter's logarithm",
}


def describe(family: Family) -> Iterator[str]:
    rule, what = family._rule, "The equation's coefficients" if family._operators else "The kernels"
    how = (
        "a rational function of"
        if rule.degree is None
        else f"a polynomial of degree {rule.degree} in"
    )
    measured = listing([f"{value:g}" for value in family.values])
    yield f"{what} at {measured} are joined by {how} {_VARIABLES[rule.scale]}."
    if found := [number(value) for value in family.resonances]:
        words = "are resonances" if len(found) > 1 else "is a resonance"
        yield f"There {words} at {listing(found)}."
    for value in family.values if family._operators else ():
        yield f"At {value:g}: {equation(family.at(value)).sentences[0]}"
