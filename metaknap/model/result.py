"""The answer, in the user's own item numbers and units."""

from typing import Any, NamedTuple

import attrs

from metaknap.model.amounts import Number

SCHEMA = 1


class Improvement(NamedTuple):
    """A moment at which the best profit rose. Cycle 0 is before the first ant."""

    cycle: int
    seconds: float
    profit: Number


@attrs.frozen(kw_only=True)
class Result:
    """What `solve` found, how good it is, and how to run it again.

    Attributes:
        profit: The total profit of `items`.
        items: The chosen items' indices, from 0, in rising order.
        used: How much of each capacity they use.
        bound: No choice of items has a higher profit.
        optimal: Whether it is proven that no choice is better.
        found_by: What found the answer: `presolve`, `start`, `ants`, `local search`, or the
            name that a plugin gave, such as `greedy` or `exact`.
        stop: Why the run ended, as the stopping criterion gave it.
        cycles: The cycles finished.
        best_cycle: The cycle of the last improvement; 0 if it came before the first.
        seconds: The time spent searching, without imports or compiling.
        improvements: `(cycle, seconds, profit)` for each rise of the best profit.
        seed: The seed, drawn if none was given.
        plugin: The recipe, with the settings that were given.
        settings: Every setting in effect, as `plugin.key`.
        budget: The `ants`, `cycles`, `time_limit`, `target` and `threads` in effect.
        versions: The version of metaknap and of each plugin's distribution.
    """

    profit: Number
    items: list[int]
    used: list[Number] = attrs.field(repr=False)
    bound: Number
    optimal: bool
    found_by: str
    stop: str
    cycles: int
    best_cycle: int
    seconds: float = attrs.field(eq=False)
    improvements: list[Improvement] = attrs.field(eq=False, repr=False)
    seed: int
    plugin: str
    settings: dict[str, Any] = attrs.field(repr=False)
    budget: dict[str, Any] = attrs.field(repr=False)
    versions: dict[str, str] = attrs.field(repr=False)

    @property
    def gap(self) -> float:
        """The most by which the answer can fall short, as a share of the bound."""
        return (self.bound - self.profit) / self.bound if self.bound else 0.0

    @property
    def history(self) -> list[Number]:
        """The best profit after each cycle."""
        history: list[Number] = []
        best: Number = 0
        for cycle, _, profit in self.improvements:
            history += [best] * (cycle - 1 - len(history))
            best = profit
        return (history + [best] * (self.cycles - len(history)))[: self.cycles]

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values, under the keys of `metaknap solve --json`."""
        fields = attrs.asdict(self, recurse=False)
        fields["improvements"] = [list(improvement) for improvement in self.improvements]
        return {"schema": SCHEMA, **fields, "gap": self.gap}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run.

    Attributes:
        result: The best answer so far.
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"stopped at a profit of {self.result.profit}"
