"""Files as bytes, and bytes as text, whichever program saved them."""

import codecs
import io
from collections.abc import Callable
from pathlib import Path

from tchedge_cli.errors import InputError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class InMemory(str):
    """The name of a table that Python was handed, with the bytes that its file would have."""

    data: bytes

    def __new__(cls, name: str, data: bytes = b"") -> "InMemory":
        self = super().__new__(cls, name)
        self.data = data
        return self


def check_size(size: int, limit: int, when: str = "") -> None:
    """Refuse a file that is past its limit in bytes."""
    if size > limit:
        raise InputError(
            f"the file is past the limit of {limit / 1e6:g} MB{when}; use a smaller one"
        )


def read_bytes(path: str | Path, limit: int) -> bytes:
    """Read a file of at most `limit` bytes, or refuse with the reason."""
    try:
        with io.BytesIO(path.data) if isinstance(path, InMemory) else open(path, "rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot read it ({reason.lower()}); check the path") from None
    check_size(len(data), limit)
    return data


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    # Unmarked UTF-16 shows as a zero in every other byte.
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return None


def decode(data: bytes, code_page: Callable[[bytes], str] = lambda _: "cp1252") -> str:
    """Return text with Unix line ends. `code_page` is asked only if it is not Unicode."""
    encoding = _declared_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it is not valid {encoding} text; save it as UTF-8") from None
        text = data.decode(code_page(data), errors="replace")
    if "\0" in text:
        raise InputError("it is not a text file; save it as UTF-8 text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    for odd, usual in (("\xa0", " "), ("\u202f", " "), ("\ufeff", ""), ("\u200b", "")):
        text = text.replace(odd, usual)
    return text
