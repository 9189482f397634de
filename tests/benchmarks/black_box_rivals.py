"""Other ways to spend a few calls. Each returns the value of every call that it made.

None pays for a choice twice, or for one that is over the budget.
"""

import contextlib
import heapq

import numpy as np

_MOST_TRIES = 30  # For each call.


class Spent(Exception):
    pass


class Calls:
    def __init__(self, box, most):
        self.box, self.most = box, most
        self.values = {}
        self.tries = 0

    def __call__(self, flags):
        assert self.box.costs[flags].sum() <= self.box.budget
        key = flags.tobytes()
        self.tries += 1
        if len(self.values) == self.most or self.tries > _MOST_TRIES * self.most:
            raise Spent
        if key not in self.values:
            self.values[key] = float(self.box.function(np.flatnonzero(flags)))
        return self.values[key]


def rival(search):
    def values_of_calls(box, most, seed):
        call = Calls(box, most)
        with contextlib.suppress(Spent):
            search(box, call, np.random.default_rng(seed))
        return list(call.values.values())

    return values_of_calls


def packed(box, order):
    flags = np.zeros(len(box.costs), bool)
    room = box.budget
    for item in order:
        if box.costs[item] <= room:
            flags[item] = True
            room -= box.costs[item]
    return flags


def random_choice(box, rng):
    return packed(box, rng.permutation(len(box.costs)))


def _within_budget(box, flags, rng):
    return packed(box, rng.permutation(np.flatnonzero(flags)))


@rival
def hill_climbing(box, call, rng):
    """Flip an item, let others make way if need be, and keep that unless it is worse."""
    flags = max((random_choice(box, rng) for _ in range(10)), key=call)
    while True:
        old, new = rng.permutation(np.flatnonzero(flags)), rng.permutation(np.flatnonzero(~flags))
        moves = [*new[:1], *old], [*new[:1], *old[1:]], [*new[:1], *old, *new[1:]], old[1:]
        neighbour = packed(box, moves[rng.choice(4, p=[0.3, 0.2, 0.4, 0.1])])
        if call(neighbour) >= call(flags):
            flags = neighbour


@rival
def lazy_greedy(box, call, rng):
    """By gain per cost. A quarter of the calls are kept for after the first look at the items."""
    flags = np.zeros(len(box.costs), bool)
    value = call(flags)

    def entry(item):
        more = flags.copy()
        more[item] = True
        return (value - call(more)) / box.costs[item], item, flags.sum()

    cheapest = np.lexsort((rng.random(len(flags)), box.costs))[: int(0.75 * call.most)]
    heap = sorted(entry(item) for item in cheapest if box.costs[item] <= box.budget)
    # In case the calls run out before the knapsack is full.
    call(packed(box, [item for loss, item, _ in heap if loss < 0]))
    while heap:
        loss, item, size = heapq.heappop(heap)
        if box.costs[flags].sum() + box.costs[item] > box.budget:
            continue
        if size < flags.sum():
            heapq.heappush(heap, entry(item))
        elif loss < 0:
            flags[item] = True
            value = call(flags)
            call(
                packed(
                    box, [*np.flatnonzero(flags), *(k for loss, k, _ in sorted(heap) if loss < 0)]
                )
            )


@rival
def optuna_tpe(box, call, rng):
    """A flag for each item. It learns from the choices as they were cut down to the budget."""
    import optuna

    # Copying and converting the flags takes most of its time. These shortcuts change no draw.
    order = sorted(range(len(box.costs)), key=str)
    space = dict.fromkeys(map(str, order), optuna.distributions.CategoricalDistribution([0, 1]))
    rows = []

    class Sampler(optuna.samplers.TPESampler):
        def _get_internal_repr(self, some, *_):
            table = np.array([rows[trial.number] for trial in some], float)
            return dict(zip(space, table.reshape(-1, len(space)).T.copy(), strict=True))

    optuna.logging.set_verbosity("ERROR")
    sampler = Sampler(seed=int(rng.integers(2**31)), multivariate=True)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    running = optuna.trial.create_trial(state=optuna.trial.TrialState.RUNNING)
    flags = random_choice(box, rng)
    while True:
        study.add_trial(optuna.trial.create_trial(value=call(flags)))
        rows.append(flags[order])
        if len(call.values) < 10:
            flags = random_choice(box, rng)
        else:
            wishes = sampler._sample(study, running, space)
            flags = _within_budget(box, [wishes[str(k)] for k in range(len(flags))], rng)


@rival
def nevergrad_one_plus_one(box, call, rng):
    """Its (1+1) algorithm with Lengler's schedule, from the best of some random choices."""
    import nevergrad

    start = max((random_choice(box, rng) for _ in range(10)), key=call)
    flags = nevergrad.p.Array(shape=start.shape, lower=0, upper=1).set_integer_casting()
    flags.random_state.seed(int(rng.integers(2**31)))
    optimizer = nevergrad.optimizers.DiscreteLenglerOnePlusOne(flags, budget=call.most)
    optimizer.tell(flags.spawn_child(new_value=start.astype(float)), -call(start))
    while True:
        wish = optimizer.ask()
        choice = _within_budget(box, wish.value, rng)
        optimizer.tell(wish.spawn_child(new_value=choice.astype(float)), -call(choice))
