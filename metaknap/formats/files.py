"""Write a file whole or not at all, and never over an input, a store or a journal."""

import contextlib
import csv
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from metaknap.errors import InputError

FORMULA = re.compile(r"'*[-=+@\t\r]")
_STORE = re.compile(rb'\s*\{"schema": ?\d+, ?"key":')
JOURNAL_BEGINNING = b'{"journal": "metaknap"'
_SIGNED_NUMBER = re.compile(r"[-+][$€£]?\d[\d.,]*(?:[eE][-+]?\d+)? ?[%€]?")


def check_destination(path: Path, suffixes: Sequence[str], inputs: Iterable[str | Path]) -> None:
    """Refuse a destination before the work is done, rather than after."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes)}")
    try:
        if path.is_dir():
            raise InputError(f"{path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"{path}: no such folder")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{path}: permission denied")
    if any(_is_same_file(source, path) for source in inputs):
        raise InputError(
            f"{path}: it is an input, and will not be overwritten; choose another name"
        )
    beginning = _beginning_of(path)
    if _STORE.match(beginning):
        raise InputError(f"{path}: it is a store of runs, and will not be overwritten")
    if beginning.startswith(JOURNAL_BEGINNING):
        raise InputError(f"{path}: it is a journal of calls, and will not be overwritten")


def check_distinct(paths: Iterable[Path | None]) -> None:
    seen = set()
    for path in filter(None, paths):
        if path.resolve() in seen:
            raise InputError(f"{path}: two outputs cannot both go there")
        seen.add(path.resolve())


def _beginning_of(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(200)
    return b""


def _is_same_file(source: str | Path, path: Path) -> bool:
    try:
        if source == "-":
            status = os.fstat(sys.stdin.fileno())
        else:
            status = os.stat(os.path.expanduser(source))
        return os.path.samestat(status, path.stat())
    except (OSError, ValueError):
        return False


def write_atomically(path: Path, content: bytes) -> None:
    target = path.resolve()
    draft = target.with_name(f".metaknap-{secrets.token_hex(6)}.tmp")
    try:
        if target.exists() and not target.is_file():  # A pipe or a device must not be replaced.
            target.write_bytes(content)
            return
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def csv_bytes(rows: Iterable[Iterable[Any]], delimiter: str = ",") -> bytes:
    """CSV in which no text can run as a formula, marked as UTF-8 where Excel needs telling."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_as_text, row) for row in rows)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace")


def _as_text(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    bare = value.lstrip(" ")
    return f"'{bare}" if FORMULA.match(bare) and not _SIGNED_NUMBER.fullmatch(bare) else value


def lock(file: IO[bytes], path: Path, writer: str) -> None:
    """Until the file is closed. `writer` is what may hold it already."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**40)  # Far past the end, where the lock keeps no reader out.
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"{path}: another {writer} is writing to it") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be locked here: {error.strerror}") from None
