"""Records in a file of named variables."""

import re
from collections.abc import Mapping

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes
from greentoolbox.data.record import MAX_CHANNELS
from greentoolbox.data.record_names import Found, choose, in_order, missing
from greentoolbox.data.use import flags, refuse_roles
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.variable import leaf, scope_of
from greentoolbox.formats.workspace import Workspace, open_workspace
from greentoolbox.phrases import listing

_ELEMENT = re.compile(r"\(\d+\)|\{\d+\}")  # of an array of structs, or of a cell


def find(path: PathLike, use: Mapping[str, str], needs: str, timed: bool) -> Found:
    refuse_roles(use, ("record", "sheet"), "a file of variables")
    with open_workspace(path) as workspace:
        file, found = _File(workspace, use), Found()
        found.origin = file.origin
        if absent := [role for role in needs if not file.channels(role)]:
            raise missing(absent, needs, listing(map(file.described, file.names)))
        found.f = file.records("f")
        found.u = file.records("u") if "u" in needs else []
        if timed:
            found.t = [t.real.ravel() for t in file.records("t", len(found.f))]
            found.dt = file.number("dt")
            if found.dt is None and (rate := file.number("rate")):
                found.dt, file.origin.sources["dt"] = 1 / rate, file.origin.sources.pop("rate")
        if period := file.number("period"):
            found.period = int(period) if period.is_integer() else period  # type: ignore[assignment]
        file.origin.unused = [file.described(n) for n in file.names if n not in file.read]
    for k, f in enumerate(found.f):
        # Records of different lengths in one array end in NaN.
        length = np.flatnonzero(~np.isnan(f).all(axis=1)).max(initial=0) + 1
        for records in (found.f, found.u, found.t):
            if len(found.f) > 1 and k < len(records) and len(records[k]) == len(f):
                records[k] = records[k][:length]
    found.origin.layout = "variables"
    return found


class _File:
    """A name here stands for one variable, or for the same one in each cell or struct."""

    def __init__(self, workspace: Workspace, use: Mapping[str, str]) -> None:
        self.workspace, self.use, self.origin = workspace, use, Found().origin
        self.read: set[str] = set()
        self._members: dict[str, list[str]] = {}
        numeric = [name for name, variable in workspace.variables.items() if variable.numeric]
        for name in numeric:
            whole = _ELEMENT.sub("", name)
            if whole == name or whole not in numeric:
                self._members.setdefault(whole, []).append(name)
        self.names = list(self._members)

    def described(self, name: str) -> str:
        first, *others = self._members[name]
        more = f", and {len(others)} more" if others else ""
        return f"{name} ({self.workspace.describe(first)}{more})"

    def channels(self, role: str) -> list[list[str]]:
        """For each channel or group of them, the names that hold its records."""
        several = role in ("t", "f", "u")
        names = [n for n in self.names if role in self.use or self._is_signal(n) == several]
        matches = choose(role, self.names, self.use, leaf)
        if role in self.use:
            for match in matches:
                if len(match) > 1 and "*" not in self.use[role]:
                    raise self._ambiguous(role, match)
            return [in_order(match) for match in matches]
        usual = [name for match in matches for name in match if name in names]
        if role not in ("f", "u") and (beside := self._beside(usual)):
            usual = beside
        if len(usual) > 1 and len({scope_of(name) for name in usual}) == 1:
            usual = [name for name in usual if leaf(name) == role] or usual
        numbered = all(name[-1].isdigit() for name in usual)
        if len(usual) > 1 and not (numbered and len(set(map(scope_of, usual))) == 1):
            raise self._ambiguous(role, usual)
        return [[name] for name in in_order(usual)]

    def records(self, role: str, count: int = 0) -> list[Array]:
        """A list of (samples, channels). One array of time stamps may serve `count` records."""
        if not (channels := self.channels(role)):
            return []
        parts = [[r for name in names for r in self._split(name, role)] for names in channels]
        self.origin.sources[role] = listing(self.described(n) for names in channels for n in names)
        if len({tuple(map(len, part)) for part in parts}) > 1:
            raise InputError(
                f"{self.origin.sources[role]} differ in length, so they are not the channels of "
                f"{role}. For separate records, name them with *, as in --use {role}={role}*"
            )
        records = [np.hstack(same) for same in zip(*parts, strict=True)]
        if role == "t":
            records = [column for record in records for column in record.T]
        return records * count if count and len(records) == 1 else records

    def number(self, role: str) -> float | None:
        if not (names := [name for match in self.channels(role) for name in match]):
            return None
        values = [self._load(member).ravel() for name in names for member in self._members[name]]
        self.read.update(names)
        self.origin.sources[role], unique = listing(names), np.unique(np.concatenate(values))
        if len(unique) > 1 or not 0 <= unique[0].real < np.inf:
            raise InputError(
                f"{listing(names)} must be one positive number, to serve as {role}. Correct it, or "
                f"give --{'period' if role == 'period' else 'dt'}."
            )
        return float(unique[0].real)

    def _split(self, name: str, role: str) -> list[Array]:
        self.read.add(name)
        records = []
        for member in self._members[name]:
            array = self._load(member)
            if self.workspace.variables[member].stacked:
                records += list(array.T[..., None])
            elif array.ndim <= 2:
                records.append(self._upright(np.atleast_2d(array.T).T, name, role))
            elif array.ndim == 3:
                records += list(self._solid(array, name))
            else:
                raise InputError(
                    f"{self.described(name)} has too many axes. Give (samples, channels) or "
                    "(records, samples, channels), with any periods end to end."
                )
        return records

    def _upright(self, array: Array, name: str, role: str) -> Array:
        if len(array) >= array.shape[1]:
            return array
        if 1 < len(array) <= MAX_CHANNELS and role != "t":
            self.origin.notes.append(
                f"The rows of {self.described(name)} were taken as channels. If they are separate "
                "records, save it as (records, samples, 1)."
            )
        return array.T

    def _solid(self, array: Array, name: str) -> Array:
        """(records, samples, channels), where the longest axis is time."""
        axis = int(np.argmax(array.shape))
        if axis == 1 or (array.shape[2] <= MAX_CHANNELS < array.shape[1]):
            return array
        order = "(samples, channels, records)" if axis == 0 else "(records, channels, samples)"
        self.origin.notes.append(
            f"{self.described(name)} was taken as {order}. If it is not, save it as "
            "(records, samples, channels)."
        )
        return array.transpose((2, 0, 1) if axis == 0 else (0, 2, 1))

    def _load(self, member: str) -> Array:
        return axes.array(self.workspace.read(member), member)

    def _is_signal(self, name: str) -> bool:
        variable = self.workspace.variables[self._members[name][0]]
        return variable.shape[0] > 1 if variable.stacked else variable.rank > 0

    def _beside(self, names: list[str]) -> list[str]:
        """Those in the same struct as f."""
        homes = {scope_of(name) for match in self.channels("f") for name in match}
        return [name for name in names if scope_of(name) in homes]

    def _ambiguous(self, role: str, names: list[str]) -> InputError:
        return InputError(
            f"{listing(names)} could each be {role}. Choose one, as in {flags({role: names[0]})}; "
            "a * in the name takes several as separate records."
        )
