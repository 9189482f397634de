"""Bytes from a file or a stream, and text from bytes."""

import gzip
import io
import json
import os
import sys
import zlib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import numpy as np

from metaknap.errors import InputError, quoted

Source = str | os.PathLike[str] | IO[Any] | Any  # The last is a data frame, or a list of dicts.

MAX_BYTES = 2**30

_HINT = "if names look wrong, use --encoding"
_GZIP_SIGNATURE = b"\x1f\x8b"
# What spreadsheets save in. Each further candidate makes a wrong guess likelier in a short file:
# with Big5 among them, a French header is taken for Chinese.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949)]
_CODE_PAGES += ["gbk", "mac_roman", "cp850"]
_UNMISTAKABLE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-32"]
_ENCODINGS = [*_UNMISTAKABLE, "utf-16-le", "utf-16-be", *_CODE_PAGES]


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    if hasattr(source, "columns"):
        return "the data frame"
    if _is_records(source):
        return "the list"
    return str(getattr(source, "name", "the stream"))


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


def _is_records(source: Source) -> bool:
    return isinstance(source, list | tuple) and all(isinstance(each, Mapping) for each in source)


def _for_json(value: Any) -> Any:
    """What the json module has no way to write."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Decimal | np.floating):
        number = float(str(value))  # By its digits, or a 32-bit 0.1 would grow more.
        return number if Decimal(repr(number)) == Decimal(str(value)) else str(value)
    if isinstance(value, np.integer | np.bool_ | np.ndarray):
        return value.tolist()
    return str(value)


def _stored_bytes(source: Source) -> bytes:
    if _is_records(source):
        try:
            return json.dumps(source, default=_for_json).encode()
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"it cannot be read as JSON: {error}") from None
    try:
        if isinstance(source, str | os.PathLike) and source != "-":
            with Path(source).expanduser().open("rb") as file:
                _check_length(os.fstat(file.fileno()).st_size)
                return _drain(file)
        stream = sys.stdin.buffer if isinstance(source, str | os.PathLike) else source
        if not hasattr(stream, "read"):
            raise InputError(
                "expected a path, an open file, a data frame or a list of dicts, "
                f"not {type(source).__name__}"
            )
        return _drain(stream)
    except OSError as error:
        raise InputError(str(error.strerror or error).lower()) from None


def _drain(stream: IO[Any] | gzip.GzipFile) -> bytes:
    chunks = []
    length = 0
    while chunk := stream.read(2**24):
        chunks.append(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        length += len(chunks[-1])
        _check_length(length)
    return b"".join(chunks)


def _check_length(length: int) -> None:
    if length > MAX_BYTES:
        raise InputError("it is larger than the limit of 1 GB")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    name = encoding or _detected_encoding(data)
    allows_stray_bytes = name == "utf-8" and not encoding
    try:
        text = data.decode(name, "replace" if allows_stray_bytes else "strict")
    except LookupError:
        raise InputError(f"there is no text encoding {quoted(name)}") from None
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(f"it is not valid {name}{place}: damaged or truncated?") from None

    text = text.lstrip("\ufeff").rstrip("\x1a")  # Old Windows programs end a file with Ctrl-Z.
    if text.count("\0") > len(text) // 20 or text.endswith("\0\0"):
        raise InputError(
            "it is damaged, or is neither text nor a workbook; if it is text, give its --encoding"
        )
    if not text or text.isspace():
        raise InputError("it is empty")
    if allows_stray_bytes and "\ufffd" in text:
        notes.append(f"It was read as UTF-8, and has stray bytes that show as \ufffd; {_HINT}.")
    elif not encoding and name not in _UNMISTAKABLE and not text.isascii():
        notes.append(f"It is not UTF-8, and was read as {name}; {_HINT}.")
    return text


def _detected_encoding(data: bytes) -> str:
    import chardet

    # The whole file counts, since its only accent may be in the last row.
    found = chardet.detect(
        data, max_bytes=MAX_BYTES, include_encodings=_ENCODINGS, compat_names=False
    )
    # chardet names none for text that has a terminal's colours, or begins as a picture does: "BMW".
    return found["encoding"] or "utf-8"
