"""The largest inputs that are accepted."""

from metaknap.errors import InputError

MAX_ITEMS = 10_000_000
MAX_CONSTRAINTS = 1_000
MAX_WEIGHTS = 100_000_000
MAX_REQUIREMENTS = 1_000_000
MAX_ENTRIES = 50_000_000  # Amounts that are not 0, in all requirements.
MAX_COPIES = 10**12
MANY_COPIES = 1000  # More are narrowed at once, since they could overflow 64 bits later.
UNLIMITED = 2**62  # As a quantity.
MAX_BINS = 10_000
MAX_PLACEMENTS = 20_000_000  # Items × kinds of bin, where those differ.
MAX_OBJECTIVES = 8
MAX_POINTS = 20_000  # Of a front.
MAX_POINT_CELLS = 10_000_000  # Its points × items.
MAX_ELEMENTS = MAX_PAIRS = 5_000_000
MAX_INCIDENCES = 10_000_000  # Of an element by an item.
MAX_TOP = 1_000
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


def check_copies_in_bins(copies: int) -> None:
    """An answer lists each of them."""
    if copies > MAX_ITEMS:
        raise InputError(
            f"{copies:,} copies in bins is past the limit of {MAX_ITEMS:,}; "
            "lower the quantities, or count in larger units"
        )


def check_overlaps(*, elements: int = 0, incidences: int = 0, pairs: int = 0) -> None:
    for count, limit, what in (
        (elements, MAX_ELEMENTS, "elements"),
        (incidences, MAX_INCIDENCES, "incidences of an element by an item"),
        (pairs, MAX_PAIRS, "pairs"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} is past the limit of {limit:,}")


def check_requirements(count: int, entries: int = 0) -> None:
    if count > MAX_REQUIREMENTS:
        raise InputError(f"{count:,} requirements is past the limit of {MAX_REQUIREMENTS:,}")
    if entries > MAX_ENTRIES:
        raise InputError(
            f"{entries:,} amounts in requirements is past the limit of {MAX_ENTRIES:,}"
        )
