"""Reading a study from TOML."""

import codecs
import math
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from greentoolbox.errors import InputError
from greentoolbox.problem.parameters import suggestion
from greentoolbox.study.plan import ReadMesh, Study, shown


def _is_number(value: Any) -> bool:
    return type(value) is int or (type(value) is float and math.isfinite(value))


def _is_gap(value: Any) -> bool:
    return isinstance(value, list) and len(value) in (0, 2) and all(map(_is_number, value))


_TEXT = "operator domain kernel placement noise_form preset form device activation quadrature"
_KINDS: list[tuple[str, str, Callable[[Any], bool]]] = [
    (_TEXT, "text", lambda value: type(value) is str),
    ("pairs sensors forcing_points width depth steps", "a whole number", lambda n: type(n) is int),
    ("length_scale noise time_limit", "a number", _is_number),
    ("symmetric", "true or false", lambda value: type(value) is bool),
    ("gap", "two numbers, or [] for none", _is_gap),
]
_OPTIONS = {name: (kind, fits) for names, kind, fits in _KINDS for name in names.split()}


def read_study(path: Path) -> Study:
    """The study in a file, with the mesh files that it names, which are relative to it."""
    try:
        content = path.read_bytes()
        utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        table = tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
        study = from_table(path.stem, table)
        domains = study.sweep.get("domain", [study.fixed.get("domain", "")])
        files = [name for name in domains if Path(name).suffix]
        return replace(study, meshes={name: ReadMesh.of(path.parent / name) for name in files})
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename}: {error.strerror}. Check the file's name."
        ) from error
    except (UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}. Correct it.") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def from_table(name: str, table: Mapping[str, Any]) -> Study:
    table = dict(table)
    title, seeds = str(table.pop("title", name)), table.pop("seeds", Study.seeds)
    if type(seeds) is not int or seeds < 1:
        raise InputError(f"seeds is {seeds!r}. Give how many to run, as in seeds = 3.")
    sweep = {}
    for key, values in _flat(table.pop("sweep", {}), "sweep").items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{key} under [sweep] is {values!r}. Give a list of values.")
        sweep[key] = tuple(dict.fromkeys(_checked(key, value) for value in values))
    fixed = {key: _checked(key, value) for key, value in _flat(table, "the file").items()}
    for key in fixed.keys() & sweep.keys():
        raise InputError(f"{key} is both fixed and under [sweep]. Remove one.")
    if "operator" not in fixed | sweep:
        raise InputError('No operator is named. Add a line such as operator = "helmholtz".')
    return Study(name=name, title=title, fixed=fixed, sweep=sweep, seeds=seeds)


def frozen(value: Any) -> Any:
    """Lists as tuples, and an empty one as None."""
    return (tuple(map(frozen, value)) or None) if isinstance(value, list) else value


def _flat(table: Any, where: str) -> dict[str, Any]:
    if not isinstance(table, dict) or not isinstance(table.get("set", {}), dict):
        raise InputError(
            f"{where} is malformed. Write parameters as set.k = 15, and swept values as "
            "noise = [0, 0.1] under [sweep]."
        )
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if key == "set":
            flat |= {f"set.{name}": item for name, item in value.items()}
        else:
            flat[key.replace("-", "_")] = value
    return flat


def _checked(key: str, value: Any) -> Any:
    if key.startswith("set."):
        items = value if isinstance(value, list) else [value]
        if key == "set.domain":
            raise InputError("The domain is an option. Write domain, not set.domain.")
        if not all(isinstance(item, str | bool) or _is_number(item) for item in items):
            raise InputError(f"{key} is {value!r}. Give a number, text, or a list of numbers.")
        return frozen(value)
    if key not in _OPTIONS:
        hint = suggestion(key, [*_OPTIONS, "seeds", "title", "sweep"])
        raise InputError(
            f"There is no option {key!r}.{hint} An operator's parameter is written set.{key}; "
            "title and seeds go above [sweep]."
        )
    kind, fits = _OPTIONS[key]
    if not fits(value):
        hint = " To try several values, list them under [sweep]." if isinstance(value, list) else ""
        raise InputError(f"{key} cannot be {shown(value)!r}. Give {kind}.{hint}")
    return frozen(value)
