import itertools

import numpy as np
import pytest
from scipy import stats

import metaknap
from metaknap.study.reporting.statistics import friedman, holm, paired


def test_wilcoxon_by_hand():
    # Ranks 1 to 8, of which 1 and 2 are negative. Of the 256 ways to sign them, 5 have a negative
    # sum of at most 3: {}, {1}, {2}, {3} and {1, 2}. The tie with 0 is left out.
    result = paired(np.array([-1.0, -2, 3, 4, 5, 6, 7, 8, 0]), np.zeros(9))
    assert result.p == pytest.approx(2 * 5 / 256)
    assert result.effect == pytest.approx((33 - 3) / 36)
    # The mean is 10/3 and the variance 13, and t for 8 degrees of freedom is 2.306.
    reach = 2.306 * (13 / 9) ** 0.5
    assert result.interval == pytest.approx((10 / 3 - reach, 10 / 3 + reach), abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_wilcoxon_with_ties_agrees_with_trying_every_signing(seed):
    differences = np.random.default_rng(seed).choice([-2.0, -1, 1, 2, 2, 3], 9)
    ranks = stats.rankdata(abs(differences))
    sums = np.array(list(itertools.product((-1, 1), repeat=9))) @ ranks
    expected = (abs(sums) >= abs(np.sign(differences) @ ranks)).mean()
    assert paired(differences, np.zeros(9)).p == pytest.approx(expected)


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_friedman_by_hand():
    # Rank sums 4, 9 and 11 on 4 instances: χ² = 12 / 48 · 218 − 48 = 6.5, on 2 degrees of freedom.
    table = np.array([[1.0, 1, 1, 1], [2, 2, 2, 3], [3, 3, 3, 2]])
    assert friedman(table) == pytest.approx(np.exp(-6.5 / 2))


def test_identical_results_are_no_difference():
    assert paired(np.ones(9), np.ones(9)).p == friedman(np.ones((3, 9))) == 1


def test_a_plugin_seldom_differs_from_itself():
    instances = [metaknap.generate(2, 40, instance=number) for number in range(30, 46)]
    profits = np.array(
        [
            [metaknap.solve(each, "acs", seed=s, cycles=2).profit for s in range(60)]
            for each in instances
        ]
    )
    accuracy, rng = profits / profits.max(axis=1, keepdims=True), np.random.default_rng(1)
    draws = (rng.permutation(60)[:6].reshape(2, 3) for _ in range(600))
    called = [
        paired(*(accuracy[:, seeds].mean(axis=1) for seeds in draw)).p < 0.05 for draw in draws
    ]
    assert 0.01 < np.mean(called) < 0.07  # 5%, give or take the noise of 600 trials.
