"""The machine and the tools that code is compiled for, and whether shipped code suits them."""

import functools
import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

import llvmlite
import numba
from numba.core.registry import cpu_target

PREBUILT = Path(__file__).with_name("prebuilt")
TARGET_FILE = "target.json"
_MOST_FEATURES_NAMED = 3


class Target(NamedTuple):
    system: str
    processor: str
    features: str  # Such as "+avx2,-avx512f".
    tools: str  # The versions of Python and of the compiler, and its options.

    def why_it_cannot_run(self, built: "Target") -> str | None:
        if self.system != built.system:
            return f"they are for {built.system}, and this is {self.system}"
        if self.tools != built.tools:
            return f"they are for {built.tools}, and this is {self.tools}"
        if not built.features:  # Then the processor's name stands for them.
            if built.processor in ("generic", self.processor):
                return None
            return f"they are for the processor {built.processor}, and this is {self.processor}"
        lacking = sorted(built._instructions() - self._instructions())
        if lacking:
            return f"this processor lacks {', '.join(lacking[:_MOST_FEATURES_NAMED])}"
        return None

    def _instructions(self) -> set[str]:
        return {each[1:] for each in self.features.split(",") if each.startswith("+")}


def this_target() -> Target:
    system, processor, features = _machine()
    tools = [
        sys.implementation.cache_tag,
        f"numba {numba.__version__}",
        f"llvmlite {llvmlite.__version__}",
        f"NUMBA_OPT={int(numba.config.OPT)}",
    ]
    if numba.config.BOUNDSCHECK:
        tools.append("NUMBA_BOUNDSCHECK=1")
    # On macOS the name ends in the system's release, which each update changes.
    system = re.sub(r"(darwin|macosx?)[\d.]+$", r"\1", system)
    return Target(system, processor, features, ", ".join(tools))


@functools.cache
def _machine() -> tuple[str, str, str]:
    system, processor, features = cpu_target.target_context.codegen().magic_tuple()
    return system, processor, features


@functools.cache
def why_prebuilt_is_passed_over() -> str | None:
    """None if the kernels that came with the package suit this machine, or if none came."""
    if not PREBUILT.is_dir():
        return None
    try:
        built = Target(**json.loads((PREBUILT / TARGET_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return f"their {TARGET_FILE} cannot be read"
    return this_target().why_it_cannot_run(built)
