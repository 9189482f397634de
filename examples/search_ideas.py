import metaknap_deepaco
import numpy as np

import metaknap


def idea(sharpness, focus):
    def heuristics(profits, weights):
        scarcity = weights.sum(axis=0) ** focus
        return (profits / (weights @ (scarcity / scarcity.sum()))) ** sharpness

    return heuristics


def means(ideas, instances):
    candidates = [idea(*numbers) for numbers in ideas]
    scores = metaknap.evaluate(candidates, instances, base="deepaco", timeout=5, jobs=2)
    return [0 if score.error else score.mean for score in scores]


training = metaknap_deepaco.instances([100], count=5, seed=1234)[100]
rng = np.random.default_rng(1)
first = best = np.array([1.0, 0.0])
for _ in range(5):
    ideas = [best, *(best + rng.normal(0, 1, (39, 2)))]
    best = ideas[np.argmax(means(ideas, training))]
print(f"The best has a sharpness of {best[0]:.1f} and a focus of {best[1]:.1f}.")

unseen = metaknap_deepaco.instances([100], count=64, seed=4567)[100]
before, after = means([first, best], unseen)
greedy = np.mean([metaknap.solve(each, "greedy").profit for each in unseen])
bound = np.mean([metaknap.solve(each).bound for each in unseen])
print(f"First idea {before:.2f}, best idea {after:.2f}")
print(f"Greedy {greedy:.2f}, and nothing can pass {bound:.2f}")
