import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt
from greentoolbox.data.expression import Expression

POINTS = np.linspace(0, 1, 5)
X, Y = POINTS[:, None], POINTS[None]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x*(1-y)*(x<=y) + y*(1-x)*(x>y)", np.minimum(X, Y) - X * Y),
        (" (2*np.sin(np.pi/2))**(-1)*np.exp(-x)", np.exp(-X) / 2 + 0 * Y),
        ("(x>=y) - (x<=y)", np.sign(X - Y)),
        ("np.where((0.3<x<0.8) & ~(y>0), 1j, 0)", 1j * (abs(X - 0.6) < 0.2) * (Y == 0)),
        ("1/9**9**9**9", 0 * X * Y),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(Expression(text)(POINTS, POINTS), expected, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        *("open('note.txt', 'w')", "__import__('math').pi", "x.__class__", "np.load('a.npy')"),
        *("np.sin(x, y)", "np.sin(x, out=y)", "np.sin(*x)", "[x][0]", "lambda: 1", "'a'", "z"),
        *("x.*y", "x^2", "x is y", "-" * 3000 + "x", "x+" * 3000 + "x", "9" * 400),
    ],
    ids=lambda text: text[:25],
)
def test_anything_else_is_refused_and_not_run(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gt.InputError, match="ExactGreen"):
        Expression(text)
    assert not list(tmp_path.iterdir())


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([*"xy()+-*/<,~%2 ", "**", "1j", "np.sin(", "np.floor("])))
def test_any_text_is_a_kernel_or_an_input_error(tokens):
    try:
        kernel = Expression("".join(tokens))
    except gt.InputError:
        return
    assert kernel(POINTS, POINTS[:2]).shape == (5, 2)
