"""A process that compiles kernels into the cache. Each line of its input names one."""

import gc
import json
import os
import queue
import sys
import threading

from metaknap.kernels.compiling import ahead
from metaknap.kernels.compiling.catalogue import Entry


def main() -> None:
    gc.set_threshold(200_000)  # Compiling makes millions of objects, and few of them are garbage.
    ahead.switch_off()
    replies = sys.stdout
    sys.stdout = sys.stderr
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(requests,), daemon=True).start()
    while True:
        entry = Entry(*json.loads(requests.get()))
        print(json.dumps(_failure_of(entry)), file=replies, flush=True)


def _read(requests: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)  # The parent is gone, so nobody waits for what is being compiled.


def _failure_of(entry: Entry) -> str | None:
    try:
        entry.dispatcher().compile(entry.signature())
    except Exception as error:
        return f"{type(error).__name__}: {error}".splitlines()[0]
    return None


if __name__ == "__main__":
    main()
