"""Rules that run at every pick, as jitted functions."""

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.kernels.compiling.inputs import is_jitted
from metaknap.kernels.compiling.jit import Kernel, backend
from metaknap.kernels.numeric.arrays import Floats
from metaknap.kernels.sampling.stepwise import HeuristicRule, signatures
from metaknap.problem.problem import Problem


@attrs.frozen(eq=False)
class StepwiseHeuristic:
    """A heuristic that is worked out afresh at each pick."""

    rule: HeuristicRule
    settings: Floats
    author: str = ""

    def when_empty(self, problem: Problem) -> Floats:
        everything = read_only(np.arange(problem.n_items))
        profits, weights, capacities = problem.profits, problem.weights, problem.capacities
        return self.rule(everything, profits, weights, capacities, self.settings)


def stepwise_heuristic(rule: HeuristicRule, *settings: float) -> StepwiseHeuristic:
    """Lift a per-pick rule into the answer of `metaknap_heuristic`. Tours then cost O(n²).

    `rule(candidates, profits, weights, remaining, settings)` returns a float array with the
    desirability of each candidate, the unpicked items that still fit in `remaining` `(d,)`.
    It is compiled with `kernels.jit` if it is not yet, and gets `settings` as a float array.
    """
    if not isinstance(rule, Kernel):  # Ours may have a quicker way, which never calls it.
        rule = compiled(rule, signatures()[0])
    return StepwiseHeuristic(rule, as_array(settings))


def as_array(settings: tuple[float, ...]) -> Floats:
    return read_only(np.array(settings, float))


def compiled(rule: Callable[..., Any], signature: Any) -> Any:
    """Compile now, so that a mistake in the rule is reported from the hook that gave it."""
    if isinstance(rule, Kernel):
        rule = rule.as_pointer
    kernel: Any = rule if is_jitted(rule) else _kernel_of(rule)
    if is_jitted(kernel):
        backend().refresh(kernel)
        if signature.args not in kernel.overloads:
            kernel.compile(signature)
    return kernel


@functools.lru_cache(maxsize=64)
def _kernel_of(rule: Callable[..., Any]) -> Any:
    return backend().dispatcher(rule)
