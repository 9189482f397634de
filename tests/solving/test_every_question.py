"""A quick share of the cases that `tests/benchmarks/questions.py enumeration` runs."""

import pytest
from question_truth import KINDS, QUESTIONS, ask


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_is_that_of_enumeration(kind, question):
    for seed in range(15):
        ask(kind, question, seed)
