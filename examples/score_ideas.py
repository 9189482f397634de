import time

import metaknap_deepaco

import metaknap


def ratio(profits, weights):
    return profits / weights.sum(axis=1)


def scarcest(profits, weights):
    scarcity = weights.sum(axis=0)
    return (profits / (weights @ scarcity**2)) ** 3


def slip(profits, weights):
    return profits / weights.sum(axis=0)


def endless(profits, weights):
    time.sleep(60)


training = metaknap_deepaco.instances([100], count=5, seed=1234)[100]
candidates = [ratio, scarcest, slip, endless]
scores = metaknap.evaluate(candidates, training, base="deepaco", timeout=2)
for candidate, score in zip(candidates, scores, strict=True):
    print(f"{candidate.__name__}:", score.error or f"{score.mean:.2f}")
