import time
from concurrent.futures import ProcessPoolExecutor

import metaknap


def simulate(items):
    time.sleep(0.02)  # It stands in for a slow simulation.
    return len({item % 7 for item in items})


if __name__ == "__main__":
    instance = metaknap.Instance(None, range(1, 31), 28, objective=simulate)
    with ProcessPoolExecutor(4) as pool:
        result = metaknap.solve(instance, evaluations=60, seed=1, executor=pool)
    print(f"It made {result.evaluations} calls.")
