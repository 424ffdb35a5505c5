"""Which of a workspace's variables are x, y, f and u."""

from collections.abc import Mapping

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes
from greentoolbox.data.origin import Origin
from greentoolbox.data.suggestions import suggestions
from greentoolbox.data.use import flags, parts, refuse_roles
from greentoolbox.errors import InputError
from greentoolbox.formats.variable import leaf, scope_of
from greentoolbox.formats.workspace import Workspace
from greentoolbox.phrases import listing

_MEANINGS = {
    "x": "the response points",
    "y": "the forcing points",
    "f": "the forcing",
    "u": "the responses",
}


class Lookup:
    """Finds variables by `use`, or else by name, at the top of a file or inside a struct.

    `needs` are the roles that the reader cannot do without. The struct that holds the last of
    them is searched first for everything else.
    """

    def __init__(self, workspace: Workspace, use: Mapping[str, str], needs: str = "xyfu") -> None:
        refuse_roles(use, ("pair", "sheet"), "a file of variables")
        self.workspace, self.use, self.origin = workspace, use, Origin()
        self.order = axes.POINTS_FIRST if workspace.matlab else axes.PAIRS_FIRST
        """The order in which this kind of file usually has a field's axes."""
        self._variables, self._needs = workspace.variables, needs
        self._read: set[str] = set()
        self._by_name: dict[str, list[str]] = {}
        for name in self._variables:
            self._by_name.setdefault(leaf(name).lower(), []).append(name)
        self._given = {
            role: [self._resolved(role, name) for name in parts(value, self._variables.get)]
            for role, value in use.items()
        }
        self._home = self._find_home()

    def names(self, role: str) -> list[str]:
        """The variables for a role: none, one, or the several that `use` lists."""
        if role in self._given:
            return self._given[role]
        found = self._candidates(role)
        scopes = {scope_of(name) for name in found}
        around = [s for s in scopes if self._home == s or not s or self._home.startswith(s + ".")]
        if around or role not in _MEANINGS:
            found = [name for name in found if scope_of(name) == max(around or [""], key=len)]
        return self._one(role, found)

    def spelled(self, name: str) -> str | None:
        """The array beside the data that has this very name, in the same letter case."""
        found = (
            k for k in self._by_name.get(name, []) if (scope_of(k), leaf(k)) == (self._home, name)
        )
        return next((k for k in found if self._variables[k].numeric), None)

    def shape(self, name: str) -> tuple[int, ...]:
        return self._variables[name].shape

    def find(self, role: str) -> Array | None:
        """The values for a role. Several variables are its coordinates or components."""
        if not (names := self.names(role)):
            return None
        self.origin.sources[role] = listing(map(self.described, names))
        arrays = [self.read(name) for name in names]
        if len(arrays) == 1:
            return arrays[0]
        if len({array.shape for array in arrays}) > 1:
            raise InputError(
                f"{self.origin.sources[role]} differ in size, so they are not the parts of {role}. "
                "For the axes of a grid, give --use grid= instead."
            )
        return np.stack([array.squeeze() for array in arrays], axis=-1)

    def require(self, role: str) -> Array:
        if (found := self.find(role)) is None:
            raise self._missing()
        return found

    def extra(self, name: str) -> Array | None:
        """An optional variable beside the data, such as U_hom."""
        found = [k for k in self._by_name.get(name.lower(), []) if scope_of(k) == self._home]
        for other in found:
            if self._variables[other].load is None:
                self.note(f"{other} is {self.workspace.describe(other)}, and was ignored.")
        found = [k for k in found if self._variables[k].load]
        found = [k for k in found if leaf(k) == name] or found
        if len(found) > 1:
            raise InputError(f"Both {' and '.join(found)} could be {name}. Keep one of them.")
        self._read.update(found)
        return self.workspace.read(found[0]) if found else None

    def read(self, name: str) -> Array:
        """A variable's numbers, with a note on any other that could have been taken for it."""
        self._read.add(name)
        if not any(name in names for names in self._given.values()):
            rank = min(self._variables[name].rank, 2)
            for other in self._by_name[leaf(name).lower()]:
                rival = self._variables[other]
                if other != name and rival.numeric and rival.rank >= rank and "(" not in other:
                    choice = flags({leaf(name).lower(): other})
                    self.note(f"{name} was read, and {other} was not. For that, give {choice}.")
        return axes.array(self.workspace.read(name), name)

    def described(self, name: str) -> str:
        return f"{name} ({self.workspace.describe(name)})"

    def unused(self) -> list[str]:
        """What has not been read."""
        return [self.described(name) for name in self._contents() if name not in self._read]

    def note(self, sentence: str) -> None:
        """Tell the user, once."""
        if sentence not in self.origin.notes:
            self.origin.notes.append(sentence)

    def _contents(self) -> list[str]:
        """The variables worth listing: a struct by its fields, and numbers first."""
        names = [
            name
            for name, variable in self._variables.items()
            if not (variable.kind == "struct" and variable.members)
            and (variable.rank > 1 or not set(name) & set("({"))
        ]
        return sorted(names, key=lambda name: not self._variables[name].numeric)

    def _holdings(self) -> str:
        return f"The file holds {listing(map(self.described, self._contents()))}."

    def _resolved(self, role: str, name: str) -> str:
        for found in (
            [name] if name in self._variables else [],
            [k for k in self._variables if k.lower() == name.lower()],
            [k for k in self._by_name.get(name.lower(), []) if leaf(k) == name],
            self._by_name.get(name.lower(), []),
        ):
            if len(found) > 1:
                raise _ambiguous(role, found)
            if found and not self._variables[found[0]].numeric:
                raise InputError(
                    f"{found[0]} is {self.workspace.describe(found[0])}, and {role} must be an "
                    f"array of numbers. {self._holdings()}{self._on_tables()}"
                )
            if found:
                return found[0]
        raise InputError(f"There is no variable {name}, for --use {role}. {self._holdings()}")

    def _candidates(self, role: str) -> list[str]:
        """The arrays of that name, but not a leftover scalar or vector where there is better."""
        fields = ("f", "u")
        taken = [k for r, names in self._given.items() if {r, role} & {*fields} for k in names]
        found = [k for k in self._by_name.get(role, []) if self._variables[k].numeric]
        found = [name for name in found if name not in taken]
        enough = 2 if role in fields and "u" in self._needs else 1
        return [name for name in found if self._variables[name].rank >= enough] or found

    def _one(self, role: str, found: list[str]) -> list[str]:
        if len({scope_of(name) for name in found}) == 1:
            exact = role.upper() if self.workspace.matlab else role
            found = [name for name in found if leaf(name) == exact] or found
        if len(found) > 1:
            raise _ambiguous(role, found)
        return found

    def _find_home(self) -> str:
        anchor = self._needs[-1]
        scopes = {role: {scope_of(k) for k in self._candidates(role)} for role in self._needs}
        for role in reversed(self._needs):
            scope = scope_of(self._given[role][0]) if role in self._given else None
            if scope is not None and (role == anchor or scope in scopes[anchor]):
                return scope
        if all("" in found or role in self._given for role, found in scopes.items()):
            return ""
        homes = scopes[anchor] & scopes.get("f", set()) or scopes[anchor]
        if len(homes) > 1:
            raise _ambiguous(anchor, [k for k in self._candidates(anchor) if scope_of(k) in homes])
        return min(homes, default="")

    def _missing(self) -> InputError:
        absent = [role for role in self._needs if not self.names(role)]
        spelled = [role.upper() if self.workspace.matlab else role for role in absent]
        meanings = listing(_MEANINGS[role] for role in absent)
        if len(absent) == 1:
            fault = f"The variable {spelled[0]} is missing, for {meanings}."
        else:
            fault = f"The variables {listing(spelled)} are missing, for {meanings}."
        remedy = ", or with ".join(self._suggestions(absent))
        if remedy:
            remedy = f"By their sizes and names, it can be read with {remedy}"
        else:
            names = flags(dict.fromkeys(absent, "NAME"))
            remedy = f"Save each as an array of numbers, or say which it is with {names}"
            if any(variable.rank > 2 for variable in self._variables.values()):
                remedy += "\nFields on a grid need its axes beside them, as vectors x, y[, z]."
        return InputError(f"{fault} {self._holdings()} {remedy}{self._on_tables()}")

    def _on_tables(self) -> str:
        if not any(variable.kind.endswith("table") for variable in self._variables.values()):
            return ""
        return "\nA MATLAB table is not opened: if it holds the data, save it with writetable."

    def _suggestions(self, absent: list[str]) -> list[str]:
        shapes = {k: v.shape for k, v in self._variables.items() if v.numeric and v.rank}
        known = {role: names[0] for role in self._needs if (names := self.names(role))}
        ways = suggestions(shapes, known, self._needs)
        return [
            flags({**self.use, **{k: v for k, v in way.items() if k in (*absent, "grid")}})
            for way in ways
        ]


def _ambiguous(role: str, names: list[str]) -> InputError:
    choices = " or ".join(flags({role: name}) for name in names[:2])
    both = "Both " if len(names) == 2 else ""
    return InputError(f"{both}{listing(names)} could be {role}. Choose one, as with {choices}")
