"""The way in, where items overlap.

An item is flipped only if it loses whatever else is chosen. So a gain may be negative.
"""

import numpy as np

from metaknap.instance.instance import Instance
from metaknap.instance.size_limits import check_overlaps, check_size
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.binary_splitting import Lots, count_lots
from metaknap.kernels.state.rows import IMPOSSIBLE, propagate, stable_order
from metaknap.presolve.formulation import Restrictions, formulate
from metaknap.problem.initial_state import overlap_blueprint
from metaknap.problem.linearisation import Links
from metaknap.problem.overlap_bounds import as_knapsack
from metaknap.problem.overlap_problem import OverlapProblem, restricted
from metaknap.problem.problem import Postsolve, Problem, user_counts

_NOTHING = np.empty(0, np.int64)


def presolve_overlaps(instance: Instance, earlier: Restrictions, loosened: bool) -> Problem:
    program, _, places, owners, is_exact, links, _ = formulate(
        instance, earlier, loosened, may_factor=True
    )
    assert links is not None
    gains, n, is_element = program.gains, instance.n_items, owners < 0
    upper = program.upper.copy()
    if not propagate(program.rows, np.zeros_like(upper), upper):
        upper = program.upper.copy()  # Restricting it will find that again.
    spans = upper * ~is_element
    check_size(int(count_lots(spans).sum()))
    lots, is_flipped = Lots.of(spans), _always_loses(gains, links) & ~is_element
    base, signs = spans * is_flipped, np.where(is_flipped, -1, 1)
    steps = signs[lots.columns] * lots.sizes

    # With x = base + sign · y at both ends, a pair also adds to each end, and to the constant.
    own, ends = gains.copy(), (links.firsts, links.seconds)
    for one, other in (ends, ends[::-1]):
        np.add.at(own, one, links.pair_gains * base[other])
    constant = int(gains @ base) + int(links.pair_gains @ (base[ends[0]] * base[ends[1]]))

    elements = np.flatnonzero(is_element)
    columns, all_steps = np.append(lots.columns, elements), np.append(steps, np.ones_like(elements))
    whole = OverlapProblem(
        own[columns] * all_steps,
        program.rows.over(base, columns, all_steps, np.ones_like(columns)),
        _among_lots(links, spans, signs, elements),
        is_flipped[lots.columns],
    )
    sign = -1 if instance.minimize else 1
    postsolve = Postsolve(base[:n], constant + whole.lowest, places, sign, is_exact)
    identity = owners[lots.columns], np.where(lots.columns < n, steps, 0)
    nothing = np.zeros(whole.n, bool)
    unshaped = Problem(_NOTHING, _NOTHING, _NOTHING, *identity, postsolve)
    return restrict_overlaps(unshaped, whole, nothing, nothing)[0]


def _always_loses(gains: Ints, links: Links) -> Flags:
    best = gains.copy()
    np.add.at(best, links.members, np.maximum(gains[links.elements], 0))
    for ends in (links.firsts, links.seconds):
        np.add.at(best, ends, np.maximum(links.pair_gains, 0))
    return np.asarray((gains < 0) & (best <= 0))


def _among_lots(links: Links, spans: Ints, signs: Ints, elements: Ints) -> Links:
    """Every lot of an item lists its elements. An item in a pair has one lot at most."""
    counts = count_lots(spans)
    firsts, order = counts.cumsum() - counts, stable_order(links.elements, len(spans))
    members = links.members[order]
    repeats = counts[members]
    check_overlaps(incidences=int(repeats.sum()))
    lots = np.arange(repeats.sum()) + np.repeat(
        firsts[members] - repeats.cumsum() + repeats, repeats
    )
    columns = counts.sum() + np.searchsorted(elements, links.elements[order])
    kept = (counts[links.firsts] > 0) & (counts[links.seconds] > 0)
    ends = links.firsts[kept], links.seconds[kept]
    pair_gains = links.pair_gains[kept] * signs[ends[0]] * signs[ends[1]]
    return Links(np.repeat(columns, repeats), lots, firsts[ends[0]], firsts[ends[1]], pair_gains)


def restrict_overlaps(
    problem: Problem, whole: OverlapProblem, packed: Flags, dropped: Flags
) -> tuple[Problem, Ints]:
    """As `restrict`."""
    postsolve, no_weights = problem._postsolve, (np.empty((1, 0), np.int64), np.zeros(1, np.int64))
    if (found := restricted(whole, packed, dropped)) is None:
        empty = _NOTHING, *no_weights, _NOTHING, _NOTHING
        return Problem(*empty, postsolve, IMPOSSIBLE), _NOTHING
    rest, packed, kept, gain = found
    profit = postsolve.profit - whole.lowest + gain + rest.lowest
    postsolve = postsolve._replace(counts=user_counts(problem, packed), profit=profit)
    identity = problem.user_items[kept], problem.copies[kept]
    if not len(kept):
        return Problem(_NOTHING, *no_weights, *identity, postsolve, rest.rows), kept
    blueprint = overlap_blueprint(rest, identity[1])
    return Problem(
        *as_knapsack(rest, blueprint),
        *identity,
        postsolve,
        rest.rows_without_elements(),
        overlaps=rest,
        blueprint=blueprint,
    ), kept
