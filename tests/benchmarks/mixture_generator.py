"""Everyday jobs: a family, such as a lineup or a cut list, with two to four options at random."""

import math

import attrs
import numpy as np
from mixture_jobs import BinKind, Element, Job, Rule


def _whole(amounts):
    return np.maximum(np.rint(amounts), 1).astype(int).tolist()


def _by_item(amounts):
    return {item: int(amount) for item, amount in enumerate(amounts) if amount}


class _Draft:
    """A job as it is drawn. Each public method adds the option of its name."""

    def __init__(self, rng, n):
        self.rng, self.n = rng, n
        self.job = None
        self.share = 1  # Roughly what part of all copies an answer takes.
        self.per_bin = n  # Roughly how many copies a bin holds.

    def _between(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def _skewed(self, median, spread=0.8):
        """Log-normal, without the wildest."""
        return median * np.exp(spread * self.rng.normal(size=self.n).clip(-2.5, 2.5))

    def _groups(self, count):
        """Of uneven sizes, and none empty."""
        count = int(np.clip(count, 2, self.n // 2))
        chances = 1 / np.sqrt(np.arange(1, count + 1))
        labels = self.rng.choice(count, self.n, p=chances / chances.sum())
        labels[self.rng.permutation(self.n)[:count]] = range(count)
        return [np.flatnonzero(labels == label).tolist() for label in range(count)]

    def _some_pairs(self, count):
        """The lower item is first, so that needs make no cycle."""
        drawn = (self.rng.choice(self.n, 2, replace=False).tolist() for _ in range(count))
        return sorted({tuple(sorted(pair)) for pair in drawn})

    def _copies(self, items):
        return sum(self.job.quantities[item] for item in items)

    def _taken(self):
        return max(3, round(self.share * sum(self.job.quantities)))

    def _n_bins(self):
        return sum(kind.number for kind in self.job.bins)

    def _typical_value(self):
        return np.mean([value for value in self.job.values_in(self.job.kinds[0]) if value])

    # Options that change the rows and the bins.

    def capacities(self):
        job = self.job
        for _ in range(self._between(1, 2)):
            row = _whole(self._skewed(self.rng.choice([8, 40, 300]), 0.6))
            mean = np.average(row, weights=job.quantities)
            for kind in job.bins:
                if kind.capacity:
                    size = kind.capacity[0] / job.bins[0].capacity[0] * self.rng.uniform(0.9, 1.4)
                    kind.capacity.append(max(round(mean * self.per_bin * size), max(row)))
                if kind.weights:
                    kind.weights.append(row)
            if not job.bins or job.capacity:
                job.capacity = [*(job.capacity or ()), round(mean * self._taken())]
            job.weights.append(row)

    def types(self):
        """Larger ones are cheaper by size. Those that earn a profit may be left unused."""
        job, first = self.job, self.job.bins[0]
        if not job.pack_all:
            for kind in job.bins:
                held = self.per_bin * kind.capacity[0] / first.capacity[0]
                kind.cost = round(held * self._typical_value() * self.rng.uniform(0.4, 1.2))
            return
        for _ in range(self.rng.choice([1, 2, 2, 3, 5, 11])):
            sizes = self.rng.uniform(0.5, 1.6) * self.rng.uniform(0.85, 1.15, len(first.capacity))
            cost = round(first.cost * sizes.mean() ** 0.9 * self.rng.uniform(0.93, 1.07))
            job.bins.append(BinKind(_whole(sizes * first.capacity), math.inf, cost))

    def limited(self):
        """A little cheap stock."""
        first = self.job.bins[0]
        for _ in range(self._between(1, 3)):
            size = self.rng.uniform(0.5, 1.2)
            number = self._between(1, max(2, self._taken() // self.per_bin // 4))
            cost = round(first.cost * size * self.rng.uniform(0.6, 0.9))
            self.job.bins.append(BinKind(_whole(size * np.array(first.capacity)), number, cost))

    def where(self):
        """Some rows need a special bin. Where all is packed, the first type is one."""
        job = self.job
        if len(job.bins) == 1 and job.bins[0].number == math.inf:
            plain = job.bins[0]
            cheaper = round(0.75 * plain.cost)
            job.bins.append(attrs.evolve(plain, capacity=[*plain.capacity], cost=cheaper))
        for kind in job.bins[1:]:
            kind.takes = (self.rng.random(self.n) < 0.75).tolist()

    def with_(self):
        job = self.job
        if job.family == "lineup":
            values, weights = np.array(job.values), np.array(job.weights)
            dearer = [_whole(1.5 * weights[0]), *job.weights[1:]]
            job.bins.append(BinKind(exactly=1, values=(values * 3 // 2).tolist(), weights=dearer))
            job.capacity = [round(1.2 * most) for most in job.capacity]
            return
        for period, kind in enumerate(job.bins[1:], 1):
            if job.is_min_max:
                kind.values = _whole(np.array(job.values) * self.rng.uniform(0.6, 1.5))
            else:
                kind.values = [round(value * 0.92**period) for value in job.values]

    def counts(self):
        for kind in self.job.bins:
            kind.count = math.ceil(self.per_bin * self.rng.uniform(1.1, 1.4)) + 1

    def kerf(self):
        kerf = max(1, round(np.median(self.job.weights[0]) * self.rng.uniform(0.002, 0.02)))
        for kind in self.job.bins:
            kind.kerf = kerf

    # Options that add requirements.

    def _total(self, median):
        amounts = np.array(_whole(self._skewed(median))) * (self.rng.random(self.n) < 0.7)
        return _by_item(amounts), np.average(amounts, weights=self.job.quantities) * self._taken()

    def at_least(self):
        amounts, usual = self._total(30)
        self.job.rules.append(Rule(amounts, round(usual * self.rng.uniform(0.9, 1.3))))

    def at_most(self):
        amounts, usual = self._total(30)
        self.job.rules.append(Rule(amounts, None, round(usual * self.rng.uniform(0.5, 0.9))))

    def exact(self):
        amounts, usual = self._total(4)
        if self.rng.random() < 0.5:
            amounts, usual = dict.fromkeys(range(self.n), 1), self._taken()
        self.job.rules.append(Rule(amounts, round(usual), round(usual)))

    def per_group(self):
        groups = self._groups(self._between(4, 30))
        most = math.ceil(1.3 * self._taken() / len(groups)) + 1
        self.job.rules += [Rule(dict.fromkeys(group, 1), None, most) for group in groups]

    def average(self):
        risks = np.array(_whole(self._skewed(25, 0.5)))
        most = round(risks.mean() * self.rng.uniform(0.8, 0.95))
        self.job.rules.append(Rule(_by_item(risks - most), None, 0))

    def shares(self):
        """No group has over so many percent of the first amount."""
        groups = self._groups(self._between(3, 8))
        percent = math.ceil(160 / len(groups))
        amounts = np.array(self.job.weights[0] if self.job.weights else self.job.values)
        for group in groups:
            parts = 100 * np.isin(range(self.n), group) - percent
            self.job.rules.append(Rule(_by_item(parts * amounts), None, 0))

    def needs(self):
        self.job.needs += [pair[::-1] for pair in self._some_pairs(self.n // self._between(2, 6))]

    def precedence(self):
        self.needs()
        self.job.precedence = str(self.rng.choice(["strict", "weak"]))

    def conflicts(self):
        for pair in self._some_pairs(self.n // self._between(1, 4)):
            self.job.rules.append(Rule(dict.fromkeys(pair, 1), None, 1, of="items"))

    def per_bin_rules(self):
        """Replicas are kept apart, or each bin has a limit on some hazard."""
        job = self.job
        if self.rng.random() < 0.5:
            hazards = dict.fromkeys(range(0, self.n, 4), 1)
            job.rules.append(Rule(hazards, None, math.ceil(0.3 * self.per_bin) + 1, per_bin=True))
            return
        for first in range(0, self.n // 2, 2):
            apart = first, first + 1
            most = 1 if self._copies(apart) <= self._n_bins() else self._copies(apart) // 2 + 1
            job.rules.append(Rule(dict.fromkeys(apart, 1), None, most, per_bin=True))

    # Overlaps.

    def _labels(self, count):
        numbers = self.job.add_elements([Element(group) for group in self._groups(count)])
        return dict.fromkeys(numbers, 1)

    def distinct(self):
        labels = self._labels(self._between(8, 40))
        if self.rng.random() < 0.5:
            fewest = round(min(len(labels), self._taken()) * self.rng.uniform(0.4, 1))
            self.job.rules.append(Rule(labels, fewest, of="elements"))
        else:
            most = round(len(labels) * min(self.share + self.rng.uniform(0.2, 0.4), 0.9))
            self.job.rules.append(Rule(labels, None, max(most, 3), of="elements"))

    def distinct_per_bin(self):
        labels = self._labels(self._between(3, 8))
        most = self._between(1, 2)
        if self.job.pack_all and self._n_bins() < math.inf:
            most = math.ceil(len(labels) / self._n_bins()) + 2
        self.job.rules.append(Rule(labels, None, most, of="elements", per_bin=True))

    def bonuses(self):
        for pair in self._some_pairs(self.n // self._between(1, 4)):
            size = self._typical_value() * self.rng.lognormal(-1.2, 0.6)
            self.job.pairs[pair] = math.ceil(size) * (1 if self.rng.random() < 0.8 else -1)

    def shared(self):
        """Set-ups, which cost money and take room."""
        job = self.job
        for group in self._groups(self.n // self._between(4, 25)):
            value = weight = 0
            if any(job.values):
                value = round(self._typical_value() * self.rng.uniform(0.2, 1.2))
            if job.weights and job.family != "lineup":
                weight = round(np.median(job.weights[0]) * self.rng.uniform(0.1, 0.5))
            job.elements.append(Element(group, value if job.minimize else -value, weight))

    # The families. Each starts the job, with or without quantities.

    def _quantities(self, has_copies):
        return _whole(self._skewed(2, 0.6)) if has_copies else [1] * self.n

    def _goods(self):
        """Values follow weights, loosely or closely, but many rows are worth little or nothing."""
        weights = self._skewed(self.rng.choice([40, 300, 5000]))
        values = weights * self._skewed(self.rng.uniform(1, 4), self.rng.choice([0.1, 0.3, 0.6]))
        is_worthless = self.rng.random(self.n) < self.rng.uniform(0.2, 0.6)
        values[is_worthless] *= self.rng.choice([0, 0, 0.1], is_worthless.sum())
        return np.rint(values).astype(int).tolist(), _whole(weights)

    def _selection(self, has_copies):
        (values, weights), quantities = self._goods(), self._quantities(has_copies)
        self.share = self.rng.uniform(0.08, 0.3)
        capacity = max(round(self.share * np.dot(weights, quantities)), max(weights))
        self.job = Job("selection", values, [weights], quantities, [capacity])

    def _cover(self, has_copies):
        (amounts, costs), quantities = self._goods(), self._quantities(has_copies)
        self.share = self.rng.uniform(0.1, 0.25)
        demand = Rule(_by_item(amounts), round(self.share * np.dot(amounts, quantities)))
        self.job = Job("cover", costs, [], quantities, minimize=True, rules=[demand])

    def _lineup(self, _):
        salaries = 100 * np.array(_whole(25 + self._skewed(15, 0.7)))
        points = salaries * self._skewed(0.25, 0.25) * (self.rng.random(self.n) < 0.6)
        positions = self.rng.permutation(self.n) % 5
        has_second = self.rng.random(self.n) < self.rng.choice([0, 0.3])
        plays = [(positions == p) | (has_second & (positions == p - 1)) for p in range(5)]
        slots = [(each, self._between(1, 2 if self.n < 60 else 3)) for each in plays]
        slots.append((plays[1] | plays[2] | plays[3], 1))
        bins = [BinKind(number=count, exactly=1, takes=each.tolist()) for each, count in slots]
        size = sum(count for _, count in slots)
        self.share = size / self.n
        cap = int(round(size * salaries.mean() * self.rng.uniform(1.05, 1.25), -2))
        values = np.rint(points).astype(int).tolist()
        self.job = Job("lineup", values, [salaries.tolist()], [1] * self.n, [cap], bins)

    def _knapsacks(self, has_copies):
        (values, weights), quantities = self._goods(), self._quantities(has_copies)
        self.share = self.rng.uniform(0.15, 0.4)
        n_types, number = self._between(2, 4), self._between(1, 1 if self.n < 40 else 3)
        self.per_bin = max(2, round(self.share * sum(quantities) / (n_types * number)))
        room = self.per_bin * np.average(weights, weights=quantities)
        bins = [BinKind([size], number) for size in _whole(room * self.rng.uniform(0.7, 1.3, 4))]
        self.job = Job("knapsacks", values, [weights], quantities, bins=bins[:n_types])

    def _pack_all(self, family, sizes, quantities, room):
        bins = [BinKind([room], math.inf, self.rng.choice([100, 450, 1200]).item())]
        job = Job(family, [0] * self.n, [sizes], quantities, bins=bins)
        self.job = attrs.evolve(job, minimize=True, pack_all=True)

    def _fleet(self, has_copies):
        sizes, quantities = _whole(self._skewed(60)), self._quantities(has_copies)
        self.per_bin = max(self._between(4, 12), sum(quantities) // self._between(15, 40))
        room = max(self.per_bin * np.mean(sizes), 1.15 * max(sizes))
        self._pack_all("fleet", sizes, quantities, round(room))

    def _cut_list(self, _):
        room = self.rng.choice([2400, 4800, 6000]).item()
        lengths = self._skewed(0.3 * room, 0.45).clip(0.12 * room, 0.75 * room)
        self.per_bin = 3
        quantities = _whole(self._skewed(self.rng.choice([3, 10, 60]), 1))
        self._pack_all("cut list", _whole(lengths), quantities, room)

    def _assignment(self, has_copies):
        """Quicker agents charge more."""
        quantities, hours = self._quantities(has_copies), self._skewed(30, 0.6)
        n_agents = self._between(3, min(12, self.n // 6))
        self.per_bin = sum(quantities) // n_agents
        room = np.dot(hours, quantities) / n_agents * self.rng.uniform(1.05, 1.25)
        bins = []
        for _ in range(n_agents):
            pace = self._skewed(1, 0.3)
            costs = _whole(10 * hours / pace * self._skewed(1, 0.15))
            bins.append(BinKind([round(room)], values=costs, weights=[_whole(hours * pace)]))
        job = Job("assignment", [0] * self.n, [_whole(hours)], quantities, bins=bins)
        self.job = attrs.evolve(job, minimize=True, pack_all=True)

    def _spread(self, has_copies):
        quantities = self._quantities(has_copies)
        most = min(8, self.n // 8)
        bins = [BinKind(number=self._between(2, most)), BinKind(number=self._between(1, most))]
        self.per_bin = sum(quantities) // sum(kind.number for kind in bins)
        job = Job("spread", _whole(self._skewed(120, 1)), [], quantities, bins=bins)
        self.job = attrs.evolve(job, minimize="max per bin", pack_all=True)


_ON_ITEMS = "at_least at_most per_group average needs conflicts distinct bonuses shared"
_IN_BINS = "where counts per_bin_rules distinct_per_bin"
# Each family's chance, its most rows, and its options, in the order in which they are applied.
_FAMILIES = {
    _Draft._selection: (0.2, 1000, f"quantities capacities exact shares {_ON_ITEMS}"),
    _Draft._cover: (0.1, 1000, f"quantities capacities exact shares {_ON_ITEMS}"),
    _Draft._lineup: (0.12, 1000, f"capacities with_ {_ON_ITEMS}"),
    _Draft._knapsacks: (
        0.22,
        1000,
        f"quantities capacities types with_ kerf precedence {_IN_BINS} {_ON_ITEMS}",
    ),
    _Draft._fleet: (0.12, 1000, f"quantities capacities types limited {_IN_BINS} shared"),
    _Draft._cut_list: (0.1, 40, "types limited kerf where counts distinct_per_bin"),
    _Draft._assignment: (0.07, 1000, f"quantities capacities {_IN_BINS} shared"),
    _Draft._spread: (0.07, 1000, f"quantities with_ {_IN_BINS} shared"),
}
# What sets a family apart from a mere list of options is drawn more often.
_FAVOURED = {"types", "with_", "precedence", "kerf"}


def job_of(seed):
    rng = np.random.default_rng([2026, seed])
    family = rng.choice(list(_FAMILIES), p=[chance for chance, _, _ in _FAMILIES.values()])
    _, most_rows, names = _FAMILIES[family]
    offered = names.split()
    odds = np.array([2 if name in _FAVOURED else 1 for name in offered])
    drawn = rng.choice(offered, rng.integers(2, 5), replace=False, p=odds / odds.sum())
    options = [name for name in offered if name in drawn]

    draft = _Draft(rng, round(20 * (most_rows / 20) ** rng.random()))
    family(draft, "quantities" in options)
    for name in options:
        if name != "quantities":
            getattr(draft, name)()
    return attrs.evolve(draft.job, options=[name.strip("_").replace("_", " ") for name in options])
