"""The run store: a JSON Lines file that one writer appends to."""

import contextlib
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from metaknap.errors import InputError
from metaknap.formats.files import lock
from metaknap.results.result import SCHEMA

Record = dict[str, Any]

_OPENING = b'{"schema":'
_NUMBER = int, float
_ALWAYS = {
    **dict.fromkeys(("key", "status", "instance", "fingerprint", "plugin"), str),
    **dict.fromkeys(("settings", "budget", "versions"), dict),
    **dict.fromkeys(("seed", "n_items"), int),
    "optimum": (*_NUMBER, type(None)),
}
_IF_FINISHED = {
    **dict.fromkeys(("profit", "seconds"), _NUMBER),
    **dict.fromkeys(("cycles", "best_cycle"), int),
    "improvements": list,
    "optimal": bool,
}


class StoreError(OSError):
    """A record could not be written. Those before it are safe."""


def read_records(path: Path) -> Iterator[Record]:
    """Each record in turn. A torn last line is a run that never finished, and is passed over."""
    try:
        with path.open("rb") as file:
            yield from (record for record, _ in _scan(file, path))
    except OSError as error:
        raise InputError(f"{path}: {str(error.strerror).lower()}") from None


def _scan(file: IO[bytes], path: Path) -> Iterator[tuple[Record, int]]:
    """Each record, and the offset at which it ends."""
    offset = 0
    for number, line in enumerate(file, 1):
        offset += len(line)
        if not line.strip():
            continue
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            # A power cut can leave zeros in place of the last bytes.
            is_ours = _OPENING.startswith(line.rstrip(b"\0")[: len(_OPENING)])
            if is_ours and not line.endswith(b"\n"):
                return
            record = None
        if fault := _fault(record):
            raise InputError(f"{path}: line {number} {fault}")
        yield record, offset


def _fault(record: Any) -> str | None:
    if not isinstance(record, dict) or not isinstance(record.get("schema"), int):
        return "is not a record of a metaknap run; if the store is damaged, delete that line"
    if record["schema"] > SCHEMA:
        return (
            f"has schema {record['schema']}, from a newer metaknap; "
            f"this one reads up to {SCHEMA}, so upgrade it"
        )
    for fields in (_ALWAYS, _IF_FINISHED if record.get("status") == "ok" else {}):
        for key, kind in fields.items():
            if not isinstance(record.get(key, ...), kind):  # type: ignore[arg-type]
                return f"has no valid {key!r}; if the store is damaged, delete that line"
    for step in record["improvements"] if record["status"] == "ok" else ():
        if type(step) is not list or len(step) != 3 or not {*map(type, step)} <= {int, float}:
            return "has no valid 'improvements'; if the store is damaged, delete that line"
    if record["status"] == "ok" and not _has_valid_evaluations(record):
        return "has no valid 'evaluations'; if the store is damaged, delete that line"
    return None


def _has_valid_evaluations(record: Record) -> bool:
    """Older records have none."""
    counts = record.get("evaluations_at")
    uncounted = record.get("uncounted", [])
    if type(uncounted) is not list or not {*map(type, uncounted)} <= {str}:
        return False
    if "evaluations" not in record:
        return True
    is_one_each = type(counts) is list and len(counts) == len(record["improvements"])
    return is_one_each and {*map(type, [record["evaluations"], *(counts or ())])} == {int}


class Store:
    """The right to append, while entered. The lock dies with the process, so none goes stale."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._synced = time.monotonic()

    def __enter__(self) -> "Store":
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path}: a store must be an ordinary file")
            self._file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"{self.path}: {str(error.strerror).lower()}") from None
        try:
            lock(self._file, self.path, "comparison")
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        with self._file, contextlib.suppress(OSError):
            os.fsync(self._file.fileno())

    def resume(self) -> Iterator[Record]:
        """The records so far. Read them all before appending, which drops a torn last line."""
        self._end = 0
        with self.path.open("rb") as file:
            for record, self._end in _scan(file, self.path):  # noqa: B020
                yield record
        self._file.truncate(self._end)
        self._file.seek(max(self._end - 1, 0))
        if self._file.read(1) not in (b"", b"\n"):
            self._write(b"\n")

    def append(self, record: Record) -> None:
        self._write(json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n")

    def _write(self, content: bytes) -> None:
        try:
            written = 0
            while written < len(content):
                written += self._file.write(content[written:])
            if time.monotonic() - self._synced > 1:  # A killed process loses nothing either way.
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._end)
            raise StoreError(
                f"{self.path}: {error.strerror}; the runs in it are safe, and the same command "
                "will go on from there"
            ) from None
        self._end += len(content)
