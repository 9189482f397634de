"""Bytes from a file or a stream, and text from bytes."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from metaknap.errors import InputError, quoted

Source = str | os.PathLike[str] | IO[Any] | Any  # The last is a data frame.

MAX_BYTES = 2**30

_GZIP_SIGNATURE = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What spreadsheets save in. In all of them digits, commas and tabs are as in ASCII, so a wrong
# guess can garble a name but never a number.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949)]
_CODE_PAGES += ["gbk", "big5", "mac_roman", "cp850"]
_NOT_WESTERN = re.compile(r"[^\0-\x7fÀ-ÿœŒ€£¥°²×–—‘’“”…•®™©½«»\xa0]|[À-ÿ]{4}")
_STRAY = re.compile("[\udc80-\udcff]")


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return (
        "the data frame"
        if hasattr(source, "columns")
        else str(getattr(source, "name", "the stream"))
    )


def load(source: Source) -> bytes:
    """Its bytes, unpacked if it is gzipped."""
    data = _stored_bytes(source)
    if not data.startswith(_GZIP_SIGNATURE):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as unpacked:
            return _drain(unpacked)
    except EOFError:
        raise InputError("it is gzipped, and is truncated") from None
    except (gzip.BadGzipFile, zlib.error):
        raise InputError("it is gzipped, and is damaged") from None
    except InputError as error:
        raise InputError(f"once unpacked, {error}") from None


def _stored_bytes(source: Source) -> bytes:
    try:
        if isinstance(source, str | os.PathLike) and source != "-":
            with Path(source).expanduser().open("rb") as file:
                _check_length(os.fstat(file.fileno()).st_size)
                return _drain(file)
        stream = sys.stdin.buffer if isinstance(source, str | os.PathLike) else source
        if not hasattr(stream, "read"):
            raise InputError(
                f"expected a path, an open file or a data frame, not {type(source).__name__}"
            )
        return _drain(stream)
    except OSError as error:
        raise InputError(str(error.strerror or error).lower()) from None


def _drain(stream: IO[Any] | gzip.GzipFile) -> bytes:
    chunks, length = [], 0
    while chunk := stream.read(2**24):
        chunks.append(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        _check_length(length := length + len(chunks[-1]))
    return b"".join(chunks)


def _check_length(length: int) -> None:
    if length > MAX_BYTES:
        raise InputError("it is larger than the limit of 1 GB")


def decode(
    data: bytes,
    encoding: str | None,
    notes: list[str],
    count_known: Callable[[str], int] = lambda text: 0,
) -> str:
    """`count_known` counts the words in a text that would show its code page to be right."""
    known = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = known or _unmarked_utf16(data[:4096])
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"there is no text encoding {quoted(encoding)}") from None
    except UnicodeError as error:
        if known:
            place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"it is not valid {known}{place}: damaged or truncated?") from None
        text = _decode_legacy(data, notes, count_known)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # Old Windows programs end a file with Ctrl-Z.
    if text.count("\0") > len(text) // 20 or text.endswith("\0\0"):
        raise InputError("it is damaged, or is neither text nor a workbook")
    if not text.strip():
        raise InputError("it is empty")
    return text


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(data: bytes, notes: list[str], count_known: Callable[[str], int]) -> str:
    from charset_normalizer import from_bytes

    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(mixed))
    if len(mixed) - len(mixed.encode("ascii", "ignore")) > 3 * strays:
        notes.append(f"It is UTF-8 but for {strays:,} stray bytes, which were read as cp1252.")
        return _STRAY.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:2000])
    # A few accents fit many code pages equally well. The Western one is by far the commonest.
    is_western = not _NOT_WESTERN.search(sample.decode("cp1252", "replace"))
    best = None if is_western else from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    pages = [best.encoding if best else "cp1252", *_CODE_PAGES]
    pages = [page for page in pages if _keeps_the_bars(data[:20_000], page)]
    page = max(pages, key=lambda page: count_known(sample[:1000].decode(page, "replace")))
    notes.append(f"It is not UTF-8, and was read as {page}; if names look wrong, use --encoding.")
    return data.decode(page, errors="replace")


def _keeps_the_bars(start: bytes, page: str) -> bool:
    """A page with letters of two bytes may take a `|` that parts cells for half of one."""
    lines = [line for line in start.splitlines()[:-1] or [start] if line.strip()]
    counts = [line.count(b"|") for line in lines]
    usual = max(set(counts), key=counts.count, default=0)
    regular = (line for line, count in zip(lines, counts, strict=True) if count == usual)
    return not usual or all(line.decode(page, "replace").count("|") == usual for line in regular)
