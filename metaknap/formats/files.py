"""Write a file whole or not at all, and never over an input or a store."""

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
from typing import Any

from metaknap.errors import InputError

FORMULA = re.compile(r"'*[-=+@\t\r]")
_STORE = re.compile(rb'\s*\{"schema": ?\d+, ?"key":')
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
    if _is_store(path):
        raise InputError(f"{path}: it is a store of runs, and will not be overwritten")


def check_distinct(paths: Iterable[Path | None]) -> None:
    seen = set()
    for path in filter(None, paths):
        if path.resolve() in seen:
            raise InputError(f"{path}: two outputs cannot both go there")
        seen.add(path.resolve())


def _is_store(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(_STORE.match(file.read(200)))
    return False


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
