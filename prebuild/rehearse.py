"""Play the scenes, and write the catalogue of the kernels that they call: python rehearse.py [FILE]

Run it after you add a kernel that Python calls, or change the types of its arguments.
"""

import json
import sys
from pathlib import Path
from typing import Any

from numba import types
from numba.core import event
from numba.core.sigutils import normalize_signature
from scenes import SCENES

from metaknap.kernels.compiling import catalogue
from metaknap.kernels.compiling.cache import KernelFiles


class TypeNames:
    """The reverse of `catalogue.type_named`."""

    def __init__(self) -> None:
        self.definitions: dict[str, list[str]] = {}

    def of_signature(self, arguments: tuple[Any, ...], result: Any) -> list[str]:
        """The result's type is stated where a kernel is passed to another as a function."""
        names = [self.name_of(each) for each in arguments]
        return names if result is None else [*names, f"-> {self.name_of(result)}"]

    def name_of(self, kind: Any) -> str:
        if isinstance(kind, types.Array):
            name = f"{self.name_of(kind.dtype)} {kind.ndim}d {kind.layout}"
            return name if kind.mutable else f"{name} readonly"
        if isinstance(kind, types.FunctionType):
            parts = kind.signature.return_type, *kind.signature.args
            return self._define("function", "function", parts)
        if isinstance(kind, types.Record):
            fields = [f"{field}={part}" for field, part in kind.members]
            return self._define("record", "record", fields)
        if isinstance(kind, types.BaseNamedTuple):
            named = kind.instance_class
            return self._define(named.__name__, f"{named.__module__}:{named.__qualname__}", kind)
        if isinstance(kind, types.BaseTuple):
            return self._define("tuple", "tuple", kind)
        return str(kind)

    def _define(self, title: str, kind: str, parts: Any) -> str:
        definition = [kind, *map(self.name_of, parts)]
        name = title
        number = 1
        while self.definitions.setdefault(name, definition) != definition:
            number += 1
            name = f"{title}{number}"
        return name


class Calls(event.Listener):  # type: ignore[misc]
    """The kernels that Python calls, and not those that numba needs to compile one of them."""

    def __init__(self) -> None:
        self.made: list[tuple[str, tuple[Any, ...]]] = []
        self._depth = 0
        event.register("numba:compile", self)
        load = KernelFiles.load

        def note_and_load(files: KernelFiles, signature: Any, context: Any) -> Any:
            function = files.function
            name = f"{function.__module__}:{function.__qualname__}"
            call = name, normalize_signature(signature)
            if not self._depth and call not in self.made:
                self.made.append(call)
            return load(files, signature, context)

        KernelFiles.load = note_and_load  # type: ignore[assignment,method-assign]

    def on_start(self, _: Any) -> None:
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1


def rehearse() -> str:
    calls = Calls()
    names = TypeNames()
    groups = []
    for scene in SCENES:
        n_earlier = len(calls.made)
        scene.play()
        new = sorted(calls.made[n_earlier:], key=str)
        kernels = [json.dumps([name, *names.of_signature(*signature)]) for name, signature in new]
        about = f'"title": {json.dumps(scene.title)}, "is_basic": {json.dumps(scene.is_basic)}'
        groups.append(f'{{{about}, "kernels": [{_lines(kernels)}]}}')
    defined = [f'"{name}": {json.dumps(parts)}' for name, parts in names.definitions.items()]
    return f'{{"groups": [{_lines(groups)}], "types": {{{_lines(defined)}}}}}\n'


def _lines(parts: list[str]) -> str:
    """One on each line, so that a change shows as one line."""
    return "\n" + ",\n".join(parts) + "\n"


if __name__ == "__main__":
    path = Path(sys.argv[1]) if sys.argv[1:] else catalogue.PATH
    path.write_text(rehearse(), "utf-8", newline="\n")
