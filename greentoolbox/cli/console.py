"""Spelling out the symbols that a console's encoding lacks, such as Windows' cp1252."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_HANDLER = "greentoolbox.spell"
_SPELLINGS = {
    "−": "-", "–": "-", "⁄": "/", "·": "*", "×": "x", "±": "+/-", "≈": "~", "≤": "<=", "≥": ">=",
    "→": "->", "′": "'", "‖": "||", "∂": "d", "∇": "nabla", "∫": "integral ", "∮": "integral ",
    "√": "sqrt ", "∞": "infinity", "°": " degrees", "λ": "lambda",
}  # fmt: skip
_MARKS = {"<super>": "^", "<sub>": "_"}


@contextmanager
def spelled_out() -> Iterator[None]:
    """Standard output and error spell out what they cannot encode."""
    codecs.register_error(_HANDLER, _handle)
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(_restore, stream, stream.errors)
                stream.reconfigure(errors=_HANDLER)
        yield


def _restore(stream: io.TextIOWrapper, errors: str | None) -> None:
    try:
        stream.reconfigure(errors=errors)
    except (OSError, ValueError):  # It flushes, and the pipe or the stream may be closed by now.
        return


def _handle(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, start, end = error.object, error.start, error.start + 1
    mark, spelling = _mark(text[start]), _spell(text[start])
    if mark and start and _mark(text[start - 1]) == mark:
        mark = ""  # 10⁻⁸ is 10^-8
    elif not mark and spelling.isalpha() and len(spelling) > 1:
        # A name stands apart from the letters beside it: εu is epsilon u.
        before = " " * (text[start - 1 : start].isascii() and text[start - 1 : start].isalpha())
        after = text[end : end + 1] or " "
        spelling = before + spelling + " " * (not _mark(after) and _spell(after)[:1].isalpha())
    return mark + spelling, end


def _mark(character: str) -> str:
    return _MARKS.get(unicodedata.decomposition(character).partition(" ")[0], "")


def _spell(character: str) -> str:
    if character.isascii() or character in _SPELLINGS:
        return _SPELLINGS.get(character, character)
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        spelled = "".join(_spell(part) for part in parts if not unicodedata.combining(part))
        if "\\" not in spelled:
            return spelled
    if (name := unicodedata.name(character, "")).startswith("GREEK"):
        return name.split()[-1].title() if character.isupper() else name.split()[-1].lower()
    return character.encode("ascii", "backslashreplace").decode()
