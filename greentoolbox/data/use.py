"""`use`: the user's word on which variables or columns are x, y, f and u."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from greentoolbox.errors import InputError

Use = Mapping[str, str | Sequence[str]]

_ROLES = ("x", "y", "f", "u", "s", "g", "grid", "pair", "sheet")
_WORDS = {
    "f": r"load|forc|source|input|rhs|excit|volt|current|pressure|^(f|in|q)(\b|_|\d)",
    "u": r"defl|disp|resp|sol|output|temp|meas|strain|potential|^(u|out|w)(\b|_|\d)",
    "x": r"pos|sens|coord|loc|dist|station|depth|height|time|^[xyzrst](\b|_|\d)",
}
"""Words that hint at a role. They only order the suggestions in a message."""


def checked(use: Use | None) -> dict[str, str]:
    """`use` with each list of names joined by commas."""
    if not isinstance(use, Mapping | None):
        raise InputError(f'use is {use!r}. Give a dictionary, such as {{"u": "deflection"}}.')
    result = {}
    for role, names in (use or {}).items():
        if str(role).lower() not in _ROLES:
            raise InputError(f"--use has no role {role!r}. Choose from {', '.join(_ROLES)}.")
        listed: Sequence[Any] = names if isinstance(names, list | tuple) else [names]
        if not listed or not all(isinstance(name, str) and name.strip() for name in listed):
            raise InputError(f"--use {role} is {names!r}. Give the name of a variable or a column.")
        result[role.lower()] = ",".join(name.strip() for name in listed)
    return result


def refuse_roles(use: Mapping[str, str], roles: Iterable[str], kind: str) -> None:
    """Refuse the roles that mean nothing in this kind of file."""
    for role in roles:
        if role in use:
            raise InputError(f"--use {role} does not apply to {kind}. Leave it out.")


def parts(value: str, exists: Callable[[str], object]) -> list[str]:
    """The names in a list, unless the commas belong to one name."""
    return [value] if exists(value) else [name.strip() for name in value.split(",")]


def flags(use: Mapping[str, str]) -> str:
    """The options as they would be typed."""
    return " ".join(f"--use {shlex.quote(f'{role}={name}')}" for role, name in use.items())


def sounds_like(role: str, name: str) -> bool:
    """Whether a name hints at this role. One for y hints at the forcing, or is y itself."""
    if role == "y":
        return sounds_like("f", name) or name.lower().startswith("y")
    return role in _WORDS and bool(re.search(_WORDS[role], name.lower()))
