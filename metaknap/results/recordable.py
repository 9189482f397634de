"""Any value as a store or a trace can hold it."""

import math
import numbers
import os
import re
from collections.abc import Callable
from typing import Any


def recordable(value: Any, not_finite: Callable[[Any], str] | None = repr) -> Any:
    """A value as JSON can hold it. `not_finite` spells infinities and NaN, or they become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [recordable(part, not_finite) for part in value]
    if isinstance(value, dict):
        return {str(key): recordable(part, not_finite) for key, part in value.items()}
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, numbers.Real):
        if math.isfinite(value):
            return float(value)
        return not_finite(value) if not_finite else None
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return getattr(value, "__qualname__", None) or re.sub(r" at 0x\w+", "", repr(value))
