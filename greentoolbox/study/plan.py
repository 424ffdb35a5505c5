"""A study and its cases. Settings are flat: "operator", "set.NAME", and the options of `run`."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greentoolbox import __version__
from greentoolbox.errors import InputError

if TYPE_CHECKING:
    from greentoolbox.problem.domain import Domain

_MOST_CASES = 100_000  # more is a slip in the sweep: at ten seconds each, these take 12 days


@dataclass(frozen=True)
class ReadMesh:
    """A mesh file's domain. It travels already read, so whatever other files hold comes too."""

    domain: "Domain"
    digest: str
    file_digest: str

    @classmethod
    def of(cls, path: Path) -> "ReadMesh":
        from greentoolbox import registry

        file_digest, domain = hashlib.sha256(path.read_bytes()), registry.domain(path)
        mesh, digest = domain.mesh(), hashlib.sha256()
        for name, array in [("", mesh.points), ("", mesh.cells), *mesh.boundaries.items()]:
            digest.update(repr((name, array.shape)).encode() + array.astype("<f8").tobytes())
        return cls(domain, digest.hexdigest(), file_digest.hexdigest())


@dataclass(frozen=True)
class Case:
    """One run, with all that a worker needs."""

    settings: Mapping[str, Any]
    mesh: ReadMesh | None = None

    @property
    def device(self) -> str:
        return self.settings.get("device", "auto")

    @property
    def key(self) -> str:
        """Changes whenever the result might: with a setting, the mesh or the package's version."""
        return self._key(self.mesh.digest if self.mesh else None)

    @property
    def former_key(self) -> str:
        """Its key in studies that knew a mesh by one file, and so could run only such meshes."""
        return self._key(self.mesh.file_digest if self.mesh else None)

    def _key(self, mesh: str | None) -> str:
        settings = {name: _canonical(value) for name, value in self.settings.items()}
        if mesh is not None:
            settings["domain"] = mesh
        text = json.dumps([__version__, settings], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Published:
    """What the paper reports for one combination of the swept values."""

    text: str
    error: float | None = None


@dataclass(frozen=True, kw_only=True)
class Study:
    """Every combination of the values in `sweep`, each run with seeds 0 to `seeds` − 1."""

    name: str
    title: str
    fixed: Mapping[str, Any]
    sweep: Mapping[str, tuple[Any, ...]]
    seeds: int = 3
    paper: Mapping[tuple[Any, ...], Published] = field(default_factory=dict)
    meshes: Mapping[str, ReadMesh] = field(default_factory=dict)

    @property
    def common(self) -> dict[str, Any]:
        """The settings of every case, which name the preset unless that is swept."""
        named = "preset" in self.fixed or "preset" in self.sweep
        return dict(self.fixed) if named else {**self.fixed, "preset": "default"}

    def overridden(self, seeds: int | None, **options: Any) -> "Study":
        """The study with the command line's choices. None changes nothing."""
        options = {name: value for name, value in options.items() if value is not None}
        for name in options.keys() & self.sweep.keys():
            raise InputError(f"The study sweeps {name}, so --{name} cannot fix it. Leave it out.")
        return replace(self, fixed={**self.fixed, **options}, seeds=seeds or self.seeds)

    def rows(self) -> dict[tuple[Any, ...], list[Case]]:
        """The cases, by their swept values."""
        count = self.seeds * math.prod(map(len, self.sweep.values()))
        if count > _MOST_CASES:
            raise InputError(
                f"The study has {count:,} cases, and the limit is {_MOST_CASES:,}. "
                "Sweep fewer values, or use fewer seeds."
            )
        rows = {}
        for values in product(*self.sweep.values()):
            chosen = self.common | dict(zip(self.sweep, values, strict=True))
            settings = {name: value for name, value in chosen.items() if value is not None}
            mesh = self.meshes.get(settings.get("domain", ""))
            rows[values] = [Case({**settings, "seed": seed}, mesh) for seed in range(self.seeds)]
        return rows


def label(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{heading(name)} = {shown(value)}" for name, value in settings.items())


def heading(name: str) -> str:
    return name.removeprefix("set.")


def shown(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(shown, value))}]"
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _canonical(value: Any) -> Any:
    """15 and 15.0 are one setting."""
    if isinstance(value, tuple | list):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
