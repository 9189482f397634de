"""What a run may spend."""

import attrs


@attrs.frozen
class Budget:
    """What a run may spend. This is `colony.budget`.

    Attributes:
        ants: Tours in each cycle.
        cycles: Stop after this many cycles, or `None`.
        time_limit: Stop after this many seconds of search, or `None`.
        target: Stop at this profit, in the user's units, or `None`.
        threads: Threads that build tours on large instances.
    """

    ants: int
    cycles: int | None
    time_limit: float | None
    target: int | float | None
    threads: int
