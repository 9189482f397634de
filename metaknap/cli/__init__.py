"""The command line: a file for each command, and all printing."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit 0 for an answer, 2 for bad input, 3 for no answer, 1 for a failure, 130 after Ctrl-C."""
    handler = signal.getsignal(signal.SIGINT)
    is_main_thread = threading.current_thread() is threading.main_thread()
    takes_over = is_main_thread and handler is signal.default_int_handler
    owns_process = arguments is None
    if takes_over:
        signal.signal(signal.SIGINT, _on_ctrl_c)
    try:
        if owns_process:  # Imports and compiling make much to collect.
            gc.set_threshold(100_000)
        from metaknap.cli.commands import run

        status = run(arguments)
        if owns_process:
            gc.freeze()  # All is written, so Python need not search numba for garbage.
        sys.exit(status)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
    finally:
        if takes_over:
            signal.signal(signal.SIGINT, handler)


def _on_ctrl_c(number: int, frame: FrameType | None) -> None:
    """Libraries that are half imported swallow an interrupt, or turn it into another error."""
    while frame:
        if frame.f_code.co_name == "_find_and_load":
            os.write(2, b"Interrupted.\n")
            os._exit(130)
        frame = frame.f_back
    raise KeyboardInterrupt
