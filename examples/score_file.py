import sys

import metaknap_deepaco

import metaknap

file = sys.argv[1] if len(sys.argv) > 1 else "examples/idea.py"
training = metaknap_deepaco.instances([100], count=5, seed=1234)[100]
(score,) = metaknap.evaluate([file], training, base="deepaco", timeout=5)
if score.error:
    sys.exit(score.error)
print(f"{score.mean:.2f}")
