"""A quicker way to compile a function that only other kernels call.

numba would optimise it and turn it into machine code. Then it would do both again for the copy in
each caller, and in each caller's caller. Here it stays LLVM code until the outermost kernel is
compiled, as the functions of one C file do.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "link only")


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """numba asks this to make a Python function, which nothing will call."""
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_NoMachineCode":
        return _NoMachineCode()


class _NoMachineCode:
    def set_env(self, name: str, environment: Any) -> None:
        """numba would write the address of the function's constants into its machine code."""
