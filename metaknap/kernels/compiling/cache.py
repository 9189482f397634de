"""Compiled code on disk: a checksummed file for each kernel and signature.

A file's name covers all that the code was compiled from, so it can never be stale, and it holds
wherever it is moved to. Kernels are looked for first among those that came with the package, and
then in numba's own cache folder, where new ones are saved.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from metaknap.kernels.compiling.inputs import is_users
from metaknap.kernels.compiling.target import PREBUILT, this_target, why_prebuilt_is_passed_over

_FORMAT = 2
_LONGEST_TITLE = 40  # Windows allows a path only 260 characters.


def our_folder() -> Path | None:
    """Where all of metaknap's own kernels are saved, if any folder is writable."""
    return KernelFiles(our_folder, "").folder


class KernelFiles:
    """The files of `function`, as compiled from the inputs that `digest` stands for."""

    def __init__(self, function: Any, digest: str) -> None:
        self.function = function
        self._digest = digest

    @functools.cached_property
    def _numbas_cache(self) -> Any:
        """numba picks a folder by the source file of a function."""
        neighbour = self.function if is_users(self.function) else our_folder
        try:
            return CompileResultCacheImpl(neighbour)
        except RuntimeError:  # No writable cache folder, or no source file.
            return None

    @property
    def folder(self) -> Path | None:
        """Where new code is saved. Machines that share a disk each have their own."""
        if self._numbas_cache is None:
            return None
        return Path(self._numbas_cache.locator.get_cache_path(), f"kernels-{_hash(this_target())}")

    def has(self, signature: Any) -> bool:
        return any(_intact_content(path) for path in self._paths(signature))

    def load(self, signature: Any, context: Any) -> Any:
        """The compiled code for a signature, or None if no intact file holds it."""
        if is_users(self.function):
            context.refresh()
        else:  # Ours need only the allocator, and not the quarter of a second that the rest takes.
            rtsys.initialize(context)
        for path in self._paths(signature):
            if content := _intact_content(path):
                with contextlib.suppress(Exception):
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save(self, signature: Any, compiled: Any) -> None:
        name = self._name(signature)
        folder = self.folder
        if name is None or folder is None or not self._numbas_cache.check_cachable(compiled):
            return
        content = dumps(self._numbas_cache.reduce(compiled))
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / uuid.uuid4().hex
        try:
            draft.write_bytes(_checksum(content) + content)
            os.replace(draft, folder / name)
        finally:
            draft.unlink(missing_ok=True)

    def _paths(self, signature: Any) -> Iterator[Path]:
        name = self._name(signature)
        if name is None:
            return
        if PREBUILT.is_dir() and not why_prebuilt_is_passed_over():
            yield PREBUILT / name
        if self.folder:
            yield self.folder / name

    def _name(self, signature: Any) -> str | None:
        arguments, result = normalize_signature(signature)
        types = [_described(argument) for argument in arguments]
        types.append(str(result))
        if any(re.search(" at 0x|#[0-9a-f]{6}", each) for each in types):
            return None  # Such a type is an object of this process alone.
        function = self.function
        tools = _FORMAT, this_target().tools
        key = _hash((function.__module__, function.__qualname__, self._digest, types, tools))
        title = re.sub(r"[^\w.]", "", f"{function.__module__}.{function.__name__}")
        return f"{title[-_LONGEST_TITLE:].lstrip('.')}.{key}.kernel"


def _described(kind: Any) -> str:
    """numba's own text leaves out the names of a tuple's fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", tuple)
    title = named.__module__, named.__qualname__, getattr(named, "_fields", ())
    return f"{title}{[_described(part) for part in kind.types]}"


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()[:16]


def _checksum(content: bytes) -> bytes:
    """Machine code with a damaged block still unpickles, and then crashes the process."""
    return zlib.crc32(content).to_bytes(4)


def _intact_content(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[4:] if stored[:4] == _checksum(stored[4:]) else None
