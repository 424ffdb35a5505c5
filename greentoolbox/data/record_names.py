"""Which of a file's columns or variables are a record's t, f and u."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from greentoolbox.arrays import Array
from greentoolbox.data.origin import Origin
from greentoolbox.data.use import Use, checked, parts
from greentoolbox.errors import InputError
from greentoolbox.phrases import listing

USUAL = {
    "t": r"t|times?|time_?stamps?|time_s|seconds",
    "f": r"(f|input)_?(\d*)",
    "u": r"(u|output)_?(\d*)",
    "record": r"record|pair|run|experiment|trial",
    "dt": r"dt|ts",
    "rate": r"fs|rate|sampl(e|ing)_?(rate|frequency)",
    "period": r"period",
}
_ALIASES = {"x": "t", "time": "t", "pair": "record"}
_MEANINGS = {"f": "input", "u": "output"}


@dataclass(eq=False)
class Found:
    """What a file holds, with one entry in each list for each record."""

    f: list[Array] = field(default_factory=list)
    u: list[Array] = field(default_factory=list)
    t: list[Array] = field(default_factory=list)
    dt: float | None = None
    period: int | None = None
    places: list[Callable[[int], str]] = field(default_factory=list)
    origin: Origin = field(default_factory=Origin)

    def place(self, record: int, sample: int) -> str:
        if self.places:
            return self.places[record](sample)
        return f"sample {sample + 1}" + (f" of record {record + 1}" if len(self.f) > 1 else "")


def checked_roles(use: Use | None) -> dict[str, str]:
    """`use` with the roles of a record, and each list of names joined by commas."""
    if not isinstance(use, Mapping):
        return checked(use)
    result = {}
    for given, names in use.items():
        role = _ALIASES.get(str(given).lower(), str(given).lower())
        if role not in (*USUAL, "sheet"):
            raise InputError(
                f"--use has no role {given!r} in a record. Choose from {', '.join(USUAL)}, sheet."
            )
        result[role] = checked({"f": names})["f"]
    return result


def choose(
    role: str, names: Sequence[str], use: Mapping[str, str], short: Callable[[str], str]
) -> list[list[str]]:
    """For each name that `use` lists, all that match it; or else all that have the usual name.

    `short` gives a name without its units or its struct.
    """
    if role not in use:
        taken = {
            n
            for other in use
            if other in USUAL
            for m in choose(other, names, use, short)
            for n in m
        }
        usual = [n for n in names if re.fullmatch(USUAL[role], short(n).lower()) and n not in taken]
        return [usual] if usual else []
    result = []
    for wanted in parts(use[role], names.__contains__):
        spellings: list[Callable[[str], str]] = [str, short]
        matches = [[n for n in names if spelled(n) == wanted] for spelled in spellings]
        for spelled in spellings:
            pattern = wanted.lower().replace("[", "[[]")
            matches.append([n for n in names if fnmatchcase(spelled(n).lower(), pattern)])
        if not any(matches):
            raise InputError(
                f"There is no {wanted}, for --use {role}. The file has {listing(names)}."
            )
        result.append(next(filter(None, matches)))
    return result


def in_order(names: Sequence[str]) -> list[str]:
    """With f2 before f10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(20), name.lower()))


def missing(roles: Sequence[str], needs: str, holdings: str) -> InputError:
    wanted = " and no ".join(f"{_MEANINGS[role]} {role}" for role in roles)
    flags = " ".join(f"--use {role}=NAME" for role in needs if role in roles or "f" in roles)
    return InputError(
        f"There is no {wanted}. The file has {holdings}. Say which is which with {flags}, where f "
        "is what drives the system; commas separate channels."
    )
