"""Refusing a member that was meant for the solver, which would ignore it under that name."""

import difflib
import inspect
from collections.abc import Iterator, Mapping
from itertools import product
from types import CodeType
from typing import Any, ClassVar, Self

from greentoolbox.errors import PluginError
from greentoolbox.problem.operator import Operator

_ALIKE = 0.85  # "reactoin" is this like "reaction", and "reaction_rate" is not
_GENERATED = ("__init__", "__repr__", "__setattr__", "__delattr__")  # these name every parameter


class SpellChecked(Operator):
    """Checks when an instance is made, since until then a subclass may yet use a member."""

    _solver_methods: ClassVar[Mapping[str, str]]
    """Each method that a subclass may define, with other words that might be tried for it."""

    def __new__(cls, *_: Any, **__: Any) -> Self:
        base = next(parent for parent in cls.__mro__ if parent.__module__.startswith(__package__))
        _check(cls, base, {k: v for k, v in cls._solver_methods.items() if hasattr(base, k)})
        return super().__new__(cls)


def _check(cls: type, base: type, methods: Mapping[str, str]) -> None:
    """Refuse a member of `cls` that resembles one of the methods of `base`.

    A member is taken for a helper if the class's own code uses it, or if the method that it
    resembles is defined beside it or in a subclass.
    """
    own = [vars(parent) for parent in cls.__mro__ if parent not in base.__mro__]
    code = [member for space in own for name, member in space.items() if name not in _GENERATED]
    accounted = {*dir(base), *(word for member in code for word in _words(member))}
    defined: set[str] = set()
    for space in own:
        defined |= set(space)
        for name, (method, others) in product(sorted(set(space) - accounted), methods.items()):
            if method not in defined and (name in others.split() or _is_slip(name.lower(), method)):
                raise PluginError(
                    f"{cls.__name__} defines `{name}`, which the solver would ignore. Call it "
                    f"`{method}`, as {base.__name__} does. If it is a helper of your own, start "
                    "its name with an underscore."
                )


def _is_slip(name: str, method: str) -> bool:
    return name[0] == method[0] and difflib.SequenceMatcher(None, name, method).ratio() >= _ALIKE


def _words(member: Any) -> Iterator[str]:
    """The names and strings in a method's code, or in that of a property or the like."""
    if isinstance(member, str):
        yield member
    elif isinstance(member, CodeType):
        yield from member.co_names
        for constant in member.co_consts:
            yield from _words(constant)
    elif (
        inspect.isfunction(member)
        or inspect.ismethoddescriptor(member)
        or isinstance(member, property)
    ):
        for part in ("__code__", "__wrapped__", "fget", "func"):
            yield from _words(getattr(member, part, None))
