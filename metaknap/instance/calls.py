"""The calls of the user's objective: counted, remembered, run together, and journalled."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, NamedTuple, Protocol

import numpy as np

from metaknap.errors import InputError, OnlyFailures, quoted
from metaknap.instance.objective import Function, Value, Wrapper, checked_value, evaluate, fault_of
from metaknap.kernels.numeric.arrays import Flags, Ints

_TO_CHECK_AND_OFFER = 2  # Calls.
_MOST_FAILURES = 50  # Of the first calls.
_FIRST_CALLS = 100  # These are always kept, since a plugin may yet ask for values to be remembered.
_POLL_SECONDS = 0.05
_NEVER_STOP = np.zeros(1, bool)


class Call(NamedTuple):
    items: Ints
    value: Value
    seconds: float


class Journal(Protocol):
    earlier_calls: list[Call]

    def add(self, call: Call) -> None: ...


def key_of(items: Ints) -> bytes:
    return items.astype(np.int32).tobytes()


def items_of(key: bytes) -> Ints:
    return np.frombuffer(key, np.int32).astype(np.int64)


class CountedFunction(Wrapper):
    """A call that an earlier run has journalled is not made again, but counts as if it were.

    So the search goes just as it did, and then goes on.
    """

    def __init__(
        self, function: Function, executor: Executor | None = None, journal: Journal | None = None
    ) -> None:
        super().__init__(function)
        self.calls = 0
        self.last_call = math.inf
        self.remembers = executor is not None or journal is not None
        self.is_searching = False  # Before the search, no choice is paid for twice.
        self.values: dict[bytes, Value] = {}  # By `key_of`, in the order of the calls.
        self.first_durations: list[float] = []
        self._taken_unasked = 0  # From the journal.
        self._executor = executor
        self._journal = journal
        self._journalled = {key_of(c.items): c for c in journal.earlier_calls} if journal else {}
        self._has_succeeded = False

    @property
    def calls_left(self) -> float:
        """A run on a part of another's problem spends that one's calls too."""
        left = self.last_call - self.calls
        if isinstance(self.function, CountedFunction):
            return min(left, self.function.calls_left - _TO_CHECK_AND_OFFER)
        return left

    @property
    def calls_asked_for(self) -> int:
        return self.calls - self._taken_unasked

    @property
    def has_only_failed(self) -> bool:
        return self.calls > 0 and not self._has_succeeded

    def best_calls(self, sign: int, above: float) -> Iterator[Ints]:
        """The choices whose kept values, with that sign, are above that. The best is first."""
        kept = {key: sign * value for key, value in self.values.items() if value is not None}
        better = [key for key, value in kept.items() if value > above]
        return map(items_of, sorted(better, key=kept.__getitem__, reverse=True))

    def __call__(self, items: Ints) -> Value:
        """Whatever the limit on calls."""
        return self.values_of([items], _NEVER_STOP, math.inf)[0]

    def values_of(self, choices: Sequence[Ints], stop_flag: Flags, most: float) -> dict[int, Value]:
        """By each choice's place. Past the `most` calls, or once the time is up, some have none."""
        if self.is_searching and not self.remembers:
            return self._one_by_one(choices, stop_flag, most)

        keys = list(map(key_of, choices))
        new = {
            key: items for key, items in zip(keys, choices, strict=True) if key not in self.values
        }
        asked = list(new)[: int(min(max(most, 0), len(new)))]
        calls = {key: self._journalled.pop(key) for key in asked if key in self._journalled}
        unpaid = [new[key] for key in asked if key not in calls]
        if unpaid and self._journalled:
            most -= len(calls) + len(self._journalled)
            self.take_rest_of_journal()
            unpaid = [items for items in unpaid if key_of(items) not in self.values]
            unpaid = unpaid[: int(min(max(most, 0), len(unpaid)))]
        for call in self._pay_for(unpaid, stop_flag):
            calls[key_of(call.items)] = call
        for key in asked:  # In this order, whichever returned first.
            if key in calls:
                self._count(calls[key])
        return {place: self.values[key] for place, key in enumerate(keys) if key in self.values}

    def take_rest_of_journal(self) -> None:
        """The search has gone another way, as under a time limit. What was paid for counts."""
        self._taken_unasked += len(self._journalled)
        for call in self._journalled.values():
            self._count(call)
        self._journalled = {}

    def _one_by_one(
        self, choices: Sequence[Ints], stop_flag: Flags, most: float
    ) -> dict[int, Value]:
        values = {}
        for place, items in enumerate(choices):
            if place >= most or (place and stop_flag[0]):
                break
            if self.calls < _FIRST_CALLS or not self._has_succeeded:
                call = _timed(self.function, items)
                self._count(call)
                values[place] = call.value
            else:
                self.calls += 1
                values[place] = evaluate(self.function, items)
        return values

    def _count(self, call: Call) -> None:
        self.calls += 1
        self.values[key_of(call.items)] = call.value
        if len(self.first_durations) < _FIRST_CALLS:
            self.first_durations.append(call.seconds)
        self._has_succeeded |= call.value is not None
        if self.calls >= _MOST_FAILURES and not self._has_succeeded:
            raise self.only_failures()

    def only_failures(self) -> OnlyFailures:
        return OnlyFailures(
            f"the objective {quoted(self.__name__)} returned None in each of its {self.calls} "
            "calls; is a return missing?"
        )

    def _pay_for(self, choices: list[Ints], stop_flag: Flags) -> list[Call]:
        calls: list[Call] = []

        def keep(call: Call) -> None:
            if self._journal:
                self._journal.add(call)
            calls.append(call)

        if self._executor and choices:
            _call_together(self.function, choices, self._executor, stop_flag, keep)
            return calls
        for items in choices:
            keep(_timed(self.function, items))
            if stop_flag[0]:
                break
        return calls


def _timed(function: Function, items: Ints) -> Call:
    began = time.perf_counter()
    value = evaluate(function, items)
    return Call(items, value, time.perf_counter() - began)


def _call_together(
    function: Function,
    choices: list[Ints],
    executor: Executor,
    stop_flag: Flags,
    keep: Callable[[Call], None],
) -> None:
    """After an error, or once the time is up, it waits only for the calls that have begun."""
    began = time.perf_counter()
    waiting: dict[Future[Any], Ints] = {}
    faults: list[InputError] = []
    try:
        for items in choices:
            waiting[executor.submit(function, items.copy())] = items
        first = next(iter(waiting))
        while waiting:
            if faults or stop_flag[0]:
                waiting = {f: items for f, items in waiting.items() if f is first or not f.cancel()}
            for future in wait(waiting, _POLL_SECONDS, FIRST_COMPLETED).done:
                items = waiting.pop(future)
                try:
                    keep(
                        Call(items, _value_in(future, function, items), time.perf_counter() - began)
                    )
                except InputError as fault:
                    faults.append(fault)
    finally:
        for future in waiting:
            future.cancel()
    if faults:
        raise faults[0]


def _value_in(future: Future[Any], function: Function, items: Ints) -> Value:
    try:
        value = future.result()
    except (Exception, SystemExit) as error:
        raise fault_of(function, items, error) from error
    return checked_value(function, items, value)
