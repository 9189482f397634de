"""Which measurements of a tumour are worth their cost?"""

from sklearn.datasets import load_breast_cancer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

import metaknap

data = load_breast_cancer()
# These costs are made up. The first ten measurements are cheap, and the last ten are dear.
costs = [1] * 10 + [2] * 10 + [3] * 10


def accuracy(items):
    if len(items) == 0:
        return None  # No model can be fitted.
    model = LinearDiscriminantAnalysis()
    return cross_val_score(model, data.data[:, items], data.target).mean()


if __name__ == "__main__":
    instance = metaknap.Instance(None, costs, 10, objective=accuracy)
    result = metaknap.solve(instance, evaluations=200, seed=1, journal="calls.jsonl")
    print(f"After {result.evaluations} calls:")
    print(f"{result.profit:.1%} with", ", ".join(data.feature_names[result.items]))
