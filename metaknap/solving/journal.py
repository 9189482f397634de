"""A file of the calls of an objective, from which a search goes on where it stopped.

It is JSON Lines. The first line says whose calls they are, and each other is one call.
"""

import hashlib
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.files import JOURNAL_BEGINNING, lock
from metaknap.instance import fingerprint
from metaknap.instance.calls import Call
from metaknap.instance.data import InstanceData
from metaknap.instance.objective import name_of

SCHEMA = 1


class Journal:
    """Open from when it is made until it is closed. No other run can have it meanwhile."""

    def __init__(self, path: str | os.PathLike[str], data: InstanceData) -> None:
        self._path = Path(path).expanduser()
        self._data = data
        self.earlier_calls: list[Call] = []
        self.seed: int | None = None
        try:
            self._file = open(self._path, "a+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._error(str(error.strerror).lower()) from None
        try:
            lock(self._file, self._path, "run")
            self._read()
        except BaseException:
            self._file.close()
            raise

    def begin(self, seed: int) -> None:
        if self.seed is None:
            self._write({"journal": "metaknap", "schema": SCHEMA, "seed": seed, **self._owner()})

    def add(self, call: Call) -> None:
        items, value, seconds = call
        self._write({"items": items.tolist(), "value": value, "seconds": round(seconds, 6)})

    def close(self) -> None:
        self._file.close()

    def _owner(self) -> dict[str, str]:
        """Hints change no value, so they are no part of the problem here."""
        data = self._data
        assert data.function is not None
        bare = attrs.evolve(data.with_profits(np.arange(0)), minimizes=data.minimizes)
        return {
            "objective": name_of(data.function),
            "problem": fingerprint.hash_of_numbers(bare),
            "names": hashlib.sha256(json.dumps(data.names).encode()).hexdigest()[:16],
            "code": fingerprint.with_code_of(data.function, ""),
        }

    def _write(self, record: dict[str, Any]) -> None:
        line = json.dumps(record).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise self._error(
                f"{str(error.strerror).lower()}; the earlier calls are safe"
            ) from None

    def _read(self) -> None:
        self._file.seek(0)
        content = self._file.readall()
        text = content.removeprefix(b"\xef\xbb\xbf")
        if not (text.startswith(JOURNAL_BEGINNING) or JOURNAL_BEGINNING.startswith(text)):
            raise self._error("it is no journal, and was left as it is")
        *lines, last = re.split(rb"\r\n?|\n", text)
        is_torn = _parsed(last) is None
        for number, line in enumerate(lines if is_torn else [*lines, last], 1):
            if number == 1:
                self._check_header(_parsed(line) or {})
            elif line.strip():
                self.earlier_calls.append(self._call_in(line, number))

        if is_torn:
            self._file.truncate(len(content) - len(last))
        else:  # It lacks only its line's end.
            self._file.write(b"\n")

    def _check_header(self, header: dict[str, Any]) -> None:
        schema, seed = header.get("schema"), header.get("seed")
        if not (isinstance(schema, int) and isinstance(seed, int) and seed >= 0):
            raise self._error("line 1 is damaged")
        if schema > SCHEMA:
            raise self._error(f"it has schema {schema}, so a newer metaknap wrote it")
        owner = self._owner()
        if header.get("objective") != owner["objective"]:
            theirs, ours = quoted(header.get("objective")), quoted(owner["objective"])
            raise self._error(f"it is of the objective {theirs}, and not {ours}; name another file")
        if any(header.get(key) != owner[key] for key in ("problem", "names")):
            raise self._error("it is of other items or limits, or minimize differs")
        if header.get("code") != owner["code"]:
            message = (
                f"{self._path}: the objective's code or data has changed, but its values stand"
            )
            warnings.warn(message, stacklevel=6)
        self.seed = seed

    def _call_in(self, line: bytes, number: int) -> Call:
        record = _parsed(line) or {}
        items, value, seconds = (
            record.get("items"),
            record.get("value", ""),
            record.get("seconds", 0),
        )
        n = self._data.n_items
        are_items = isinstance(items, list) and all(type(k) is int and 0 <= k < n for k in items)
        if not (are_items and (value is None or _is_finite(value)) and _is_finite(seconds)):
            raise self._error(f"line {number} is not a call; mend or delete that line")
        return Call(np.sort(np.array(items, np.int64)), value, seconds)

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}: {cause}")


def _parsed(line: bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308
