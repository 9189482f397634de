"""Compile the kernels of a wheel into numba's cache: python compile.py basic|all"""

import json
import sys

from metaknap.kernels.compiling import ahead, cache, catalogue, pool, target


def main(wants_all: bool) -> None:
    folder = cache.our_folder()
    assert folder is not None
    folder.mkdir(parents=True)
    (folder / target.TARGET_FILE).write_text(json.dumps(target.this_target()._asdict()), "utf-8")
    entries = ahead.missing(group for group in catalogue.groups() if group.is_basic or wants_all)
    print(f"Compiling {len(entries)} kernels.", flush=True)
    for entry, failure in pool.compile_in_workers(entries):
        if failure:
            print(f"{entry.kernel} will be compiled on first use instead: {failure}", flush=True)


if __name__ == "__main__":
    main(wants_all=sys.argv[1] == "all")
