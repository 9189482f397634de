"""An answer as `--json` prints it."""

from typing import Any

from metaknap.cli.input import Input
from metaknap.cli.tables.overlaps import earned_by
from metaknap.instance.instance import data_of
from metaknap.results.result import Result


def answer_record(source: Input, result: Result) -> dict[str, Any]:
    instance = source.instance
    origin = source.origin
    record = result.to_dict()
    data = data_of(instance)
    if data.overlaps.is_stated:
        earned = earned_by(data, origin, result)
        record["bonuses"] = earned.bonuses
        record["shared"] = earned.elements
    names = instance.names
    return record | {
        "names": None if names is None else [names[item] for item in result.items],
        "rows": None if origin is None else [origin.row_number(item) for item in result.items],
        "capacities": instance.capacities,
        "optimum": instance.optimum,
        "instance": instance.name,
        "instance_number": source.number,
        "instance_count": len(source.reading.instances),
        "fingerprint": instance.fingerprint,
        "n_items": instance.n_items,
        "n_constraints": instance.n_constraints,
        "format": source.reading.format,
    }
