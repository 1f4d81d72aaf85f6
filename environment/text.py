"""Reading text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, if it is no larger than `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1) if path.stat().st_size <= limit else None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}.") from None
    if content is None or len(content) > limit:
        raise InputError(f"is larger than the limit of {limit / 2**20:,.0f} MB.")
    return content


def decode(content: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16 or, failing those, Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    head = content[:200]
    if encoding == "utf-8-sig" and head.count(0) > len(head) // 3:  # UTF-16 with no byte-order mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for attempt in (encoding, "cp1252"):
        try:
            text = content.decode(attempt)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError("is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
