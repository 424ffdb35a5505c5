"""Opening a file, with messages that name it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from greentoolbox.errors import InputError
from greentoolbox.files import PathLike

_SIGNATURE = 520  # bytes; the latest signature, HDF5's in a .mat file, ends here


def first_bytes(path: PathLike) -> bytes:
    """The start of a file, which must exist and not be empty."""
    path = Path(path)
    try:
        if not path.is_file():
            fault = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {fault}. Check the path.")
        with path.open("rb") as file:
            start = file.read(_SIGNATURE)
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
def reading(path: PathLike, allowed: tuple[str, ...]) -> Iterator[str]:
    """Yield an existing file's suffix, and put its name before a complaint about its contents."""
    first_bytes(path)
    try:
        yield suffix(path, allowed, "read")
    except InputError as error:
        if str(path) in str(error):
            raise
        raise InputError(f"{path}: {error}") from error
