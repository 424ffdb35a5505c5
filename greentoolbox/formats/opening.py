"""What every reader needs: an existing file, and its variables under any letter case."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike


def first_bytes(path: PathLike, count: int = 128) -> bytes:
    """The start of a file, which must exist and not be empty."""
    path = Path(path)
    try:
        if not path.is_file():
            fault = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {fault}. Check the path.")
        with path.open("rb") as file:
            start = file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not start:
        raise InputError(f"{path} is empty. Save or copy it again.")
    return start


def suffix(path: PathLike, allowed: tuple[str, ...], action: str) -> str:
    """The path's suffix in lower case, which must be one of `allowed`."""
    found = Path(path).suffix.lower()
    if found not in allowed:
        raise InputError(
            f"Cannot {action} {path}: the format is not supported. "
            f"Use a {', '.join(allowed[:-1])} or {allowed[-1]} file."
        )
    return found


@contextmanager
def decoding(path: PathLike, kind: str) -> Iterator[None]:
    """Report a failure of a library's decoder, whatever its type, as a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is truncated, damaged or not {kind} ({str(error)[:200]}). "
            "Save or copy it again."
        ) from error


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before a complaint about its contents."""
    try:
        yield
    except InputError as error:
        if str(path) in str(error):
            raise
        raise InputError(f"{path}: {error}") from error


def find(arrays: Mapping[str, Array], name: str) -> Array | None:
    """The variable with this name, or else the only one that has it in another letter case."""
    if name in arrays:
        return arrays[name]
    matches = [key for key in arrays if key.lower() == name.lower()]
    if len(matches) > 1:
        raise InputError(f"Both {' and '.join(matches)} could be {name}. Keep one of them.")
    return arrays[matches[0]] if matches else None


def require(arrays: Mapping[str, Array], name: str) -> Array:
    """As `find`, for one of x, y, f and u that must be there."""
    found = find(arrays, name)
    if found is None:
        meaning = {
            "x": "the response points",
            "y": "the forcing points (a copy of the response points, if they are the same)",
            "f": "the forcing",
            "u": "the responses",
        }[name.lower()]
        raise InputError(f"The variable {name} is missing. Save {meaning} under that name.")
    return found
