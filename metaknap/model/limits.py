"""The largest inputs that are accepted."""

from metaknap.model.errors import InputError

MAX_ITEMS = 10_000_000
MAX_CONSTRAINTS = 1_000
MAX_WEIGHTS = 100_000_000
MAX_TOTAL = 2**63 - 1
MAX_NUMBER_LENGTH = 100
MAX_EXPONENT = 300


def check_size(items: int, constraints: int = 1) -> None:
    """Refuse a problem past the limits, before anything is allocated for it."""
    for count, limit, what in (
        (items, MAX_ITEMS, "items"),
        (constraints, MAX_CONSTRAINTS, "constraints"),
        (items * constraints, MAX_WEIGHTS, "weights"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} is past the limit of {limit:,}")
