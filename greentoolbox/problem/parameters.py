"""Building a component from parameter values, which may be text from the command line."""

import cmath
import dataclasses
import difflib
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from greentoolbox.errors import InputError
from greentoolbox.problem.component import Component

C = TypeVar("C", bound=Component)

_SUGGESTIONS = 4  # as many as fit on a line
_FRAGMENT = 3  # letters; fewer are part of too many names to suggest any
_TRUTH = (("true", "yes", "on", "1"), ("false", "no", "off", "0"))
_WANTED = {
    "float": "a real number",
    "int": "a whole number",
    "complex": "a number such as 1+2j",
    "bool": "true or false",
    "tuple": "numbers separated by commas",
}


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known words nearest to `word`, or nothing."""
    word, known = word.lower().replace("_", "-"), sorted(known)
    near = difflib.get_close_matches(word, known)
    near += [name for name in known if len(word) >= _FRAGMENT and word in name]
    return f" Did you mean {' or '.join(list(dict.fromkeys(near))[:_SUGGESTIONS])}?" if near else ""


def build(cls: type[C], values: Mapping[str, Any]) -> C:
    """An instance of `cls`, with each value converted to its parameter's type."""
    owner = cls.name or cls.__name__
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}
    for key in values:
        if key not in fields:
            known = f"Its parameters are {', '.join(fields)}." if fields else "It has none."
            raise InputError(f"{owner} has no parameter {key!r}.{suggestion(key, fields)} {known}")
    for key, field in fields.items():
        if key not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{owner} needs a value for {key}. Give one, as in --set {key}=1.")
    converted = {key: _convert(value, fields[key], owner) for key, value in values.items()}
    try:
        return cls(**converted)
    except ArithmeticError as error:
        raise InputError(
            f"{owner} cannot work with {converted}: {type(error).__name__}. Choose other values."
        ) from error


def _convert(value: Any, field: dataclasses.Field[Any], owner: str) -> Any:
    # Annotations are read as text because a plugin's may name types that it never imports.
    annotation = field.type.__name__ if isinstance(field.type, type) else str(field.type)
    words = re.findall(r"\w+", annotation)
    if {"None", "Optional"} & set(words) and str(value).lower() == "none":
        return None
    words = [word for word in words if word not in ("typing", "Optional", "None")]
    if not words or words[0] not in _WANTED:
        return value
    try:
        if words[0] != "tuple":
            kinds = (kind for kind in ("complex", "float") if kind in words)
            return _scalar(value, next(kinds, words[0]))
        items = value.strip("()[] ").split(",") if isinstance(value, str) else list(value)
        kind = words[1] if len(words) > 1 else "float"
        return tuple(_scalar(item, kind) if kind in _WANTED else item for item in items)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{owner} cannot take {field.name}={value!r}. Give {_WANTED[words[0]]}."
        ) from None


def _scalar(value: Any, kind: str) -> Any:
    if kind == "bool":
        return [str(value).lower() in words for words in _TRUTH].index(True) == 0
    if kind == "int" and isinstance(value, numbers.Integral):
        return int(value)
    number = complex(value.replace(" ", "") if isinstance(value, str) else value)
    if not cmath.isfinite(number) or (number.imag and kind != "complex"):
        raise ValueError
    if kind == "int":
        if not number.real.is_integer():
            raise ValueError
        return int(number.real)
    return number if number.imag else number.real
