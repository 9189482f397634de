import sys

import metaknap_deepaco

import metaknap

training = metaknap_deepaco.instances([100], count=5, seed=1234)[100]
(score,) = metaknap.evaluate([sys.argv[1]], training, base="deepaco", timeout=5)
if score.error:
    sys.exit(score.error)
print(f"{score.mean:.2f}")
