"""Compiled code on disk: a checksummed file for each kernel and signature.

A file's name covers all that the code was compiled from, so it can never be stale, and it holds
wherever it is moved to. Kernels are looked for first among those that came with the package, and
then in numba's own cache folder, where new ones are saved.
"""

import contextlib
import functools
import hashlib
import json
import os
import pickle
import re
import sys
import uuid
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
from numba.core.caching import CompileResultCacheImpl
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from metaknap.kernels.compiling.inputs import is_users

PREBUILT = Path(__file__).with_name("prebuilt")
_FORMAT = 1


class Target(NamedTuple):
    """The machine that code is compiled for."""

    system: str
    processor: str
    features: str  # Such as "+avx2,-avx512f".

    def can_run(self, built: "Target") -> bool:
        if self.system != built.system:
            return False
        if not built.features:  # Then the processor's name stands for them.
            return self.processor == built.processor and not self.features
        needed = {each for each in built.features.split(",") if each.startswith("+")}
        return needed <= set(self.features.split(","))


@functools.cache
def this_target() -> Target:
    return Target(*cpu_target.target_context.codegen().magic_tuple())


@functools.cache
def _prebuilt_suits() -> bool:
    try:
        built = Target(**json.loads((PREBUILT / "target.json").read_text()))
        return this_target().can_run(built)
    except (OSError, ValueError, TypeError):
        return False


class KernelFiles:
    """The files of `function`, as compiled from the inputs that `digest` stands for."""

    def __init__(self, function: Any, digest: str) -> None:
        self._function = function
        self._digest = digest

    @functools.cached_property
    def _numbas_cache(self) -> Any:
        try:
            return CompileResultCacheImpl(self._function)
        except RuntimeError:  # No writable cache folder, or no source file.
            return None

    @property
    def folder(self) -> Path | None:
        """Where new code is saved. Machines that share a disk each have their own."""
        if self._numbas_cache is None:
            return None
        return Path(self._numbas_cache.locator.get_cache_path(), f"kernels-{_hash(this_target())}")

    def load(self, signature: Any, context: Any) -> Any:
        """The compiled code for a signature, or None if no intact file holds it."""
        name = self._name(signature)
        if name is None:
            return None
        if is_users(self._function):
            context.refresh()
        else:  # Ours need only the allocator, and not the quarter of a second that the rest takes.
            rtsys.initialize(context)
        compiled = _read(PREBUILT / name, context) if _prebuilt_suits() else None
        if compiled is None and self.folder:
            compiled = _read(self.folder / name, context)
        return compiled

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

    def _name(self, signature: Any) -> str | None:
        arguments, result = normalize_signature(signature)
        types = [_described(argument) for argument in arguments]
        types.append(str(result))
        if any(re.search(" at 0x|#[0-9a-f]{6}", each) for each in types):
            return None  # Such a type is an object of this process alone.
        module = self._function.__module__
        name = self._function.__name__
        tools = _FORMAT, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        modes = bool(numba.config.BOUNDSCHECK), int(numba.config.OPT)
        key = _hash((module, self._function.__qualname__, self._digest, types, tools, modes))
        return re.sub(r"[^\w.]", "", f"{module}.{name}")[-80:] + f".{key}.kernel"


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


def _read(path: Path, context: Any) -> Any:
    with contextlib.suppress(Exception):
        stored = path.read_bytes()
        if stored[:4] == _checksum(stored[4:]):
            return CompileResult._rebuild(context, *pickle.loads(stored[4:]))
    return None
