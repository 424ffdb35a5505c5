"""The ExactGreen text of a data file, interpreted without `eval`."""

import ast
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError

_LONGEST = 4000  # characters, which bounds the work that a file can ask for
_FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinc"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh"), 1),
    **dict.fromkeys(("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "square"), 1),
    **dict.fromkeys(("abs", "absolute", "sign", "floor", "ceil", "real", "imag", "conj"), 1),
    **dict.fromkeys(("minimum", "maximum", "power", "heaviside", "arctan2", "hypot", "mod"), 2),
    "where": 3,
}
"""The NumPy functions that are allowed, with their numbers of arguments."""
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Invert: np.logical_not,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


@dataclass(frozen=True)
class Expression:
    """A 1D kernel written in x, y, numbers, arithmetic, comparisons and some `np.` functions."""

    text: str

    def __post_init__(self) -> None:
        self(np.zeros(1), np.zeros(1))

    def __call__(self, x: Array, y: Array) -> Array:
        """The kernel as (len(x), len(y))."""
        x, y = np.reshape(x, (-1, 1)), np.reshape(y, (1, -1))
        try:
            if len(self.text) > _LONGEST:
                raise ValueError(f"it is longer than {_LONGEST} characters")
            tree = ast.parse(self.text.strip(), mode="eval")
            with np.errstate(all="ignore"):
                return _evaluate(tree.body, x, y) + np.zeros((x.size, y.size))
        except (SyntaxError, ValueError, TypeError, OverflowError) as error:
            reason = error.msg if isinstance(error, SyntaxError) else str(error)
        except (RecursionError, MemoryError):
            reason = "it is nested too deeply"
        raise InputError(
            f"ExactGreen cannot be used: {reason}. It may hold only x, y, numbers, arithmetic, "
            "comparisons and elementary functions such as np.sin. Correct it or remove it."
        )


def _evaluate(node: ast.expr, x: Array, y: Array) -> Array:
    def value(child: ast.expr) -> Array:
        # Everything is floating point, so 9**9**9 overflows at once instead of filling memory.
        return _evaluate(child, x, y) * 1.0

    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            return np.asarray(number * 1.0)
        case ast.Name(id="x" | "y" as name):
            return x if name == "x" else y
        case ast.Attribute(value=ast.Name(id="np"), attr="pi" | "e" as name):
            return np.asarray(getattr(np, name))
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](value(node.operand))
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](value(node.left), value(node.right))
        case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
            terms = [value(term) for term in (node.left, *node.comparators)]
            tests = (_OPERATORS[type(op)](*terms[k : k + 2]) for k, op in enumerate(ops))
            return reduce(np.logical_and, tests)
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np"), attr=name), keywords=[]) if (
            _FUNCTIONS.get(name) == len(node.args)
        ):
            return getattr(np, name)(*map(value, node.args))
    raise ValueError(f"{ast.unparse(node)[:60]!r} is not allowed")
