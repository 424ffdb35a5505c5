"""Opening a file, with messages that name it."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.limits import MAX_TEXT, memory

OLE = b"\xd0\xcf\x11\xe0"  # the start of an old workbook, or of one with a password
DETAIL = 200  # characters kept of a parser's message, which may quote the whole file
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


def text_bytes(path: PathLike) -> bytes:
    """A text file with no byte-order mark. UTF-16 and UTF-32 become UTF-8, and line ends Unix's."""
    start, size = first_bytes(path), Path(path).stat().st_size
    if size > MAX_TEXT:
        raise InputError(
            f"The file is {memory(size)}, and the limit for text is {memory(MAX_TEXT)}. "
            "Save it in a binary format."
        )
    content = Path(path).read_bytes()
    if 0 in start[:2] and not start.startswith(codecs.BOM_UTF32_BE):
        content = content.decode("utf-16-le" if start[0] else "utf-16-be", "replace").encode()
    content = _without_byte_order_mark(content)
    # The first line shows how lines end. Other returns may be part of a text of declared length.
    ending = re.search(rb"\r*\n|\r", content)
    return content.replace(ending[0], b"\n") if ending else content


def mixed_bytes(path: PathLike) -> bytes:
    """A file that may be text or binary, with only those changes that cannot harm the second."""
    content = _without_byte_order_mark(Path(path).read_bytes())
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def _without_byte_order_mark(content: bytes) -> bytes:
    """Text that starts with a byte-order mark, as UTF-8. Anything else is left as it is."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if content.startswith("\ufeff".encode(encoding)):
            return content.decode(encoding, "replace")[1:].encode()
    return content.removeprefix(codecs.BOM_UTF8)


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
            f"{path} is truncated, damaged or not {kind} ({str(error)[:DETAIL]}). "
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
