"""Prints a digest of some seeded searches, or compares them with those in a file of that form.

The simulator takes only whole numbers, so that the search alone could differ between platforms.
The exit status is 1 if `Classic`'s does; a model's may follow the maths library's rounding.
"""

import hashlib
import json
import platform
import sys
from pathlib import Path

import gmab

LIMITED = {"objective": "cost", "require": "wait <= 40"}
RUNS = {
    "Classic": (5, {"strategy": "classic", "budget": 20_000}),
    "The genetic search": (5, {"strategy": gmab.Adaptive(model=False), "budget": 20_000}),
    "Gaussian processes": (3, {"budget": 150}),
    "Gaussian processes, with a limit": (3, {"budget": 150, "common_seeds": True, **LIMITED}),
    "Regressions": (14, {"budget": 300, **LIMITED}),
}


def digest(dim, options):
    seen = hashlib.sha256()

    def simulate(x, seed):
        seen.update(x.tobytes())
        cost = int(((x - 7) ** 2).sum()) + seed % 31
        wait = 50 - int(x.sum()) // dim + seed % 5
        return {"cost": cost, "wait": wait} if "require" in options else cost

    gmab.minimize(simulate, [(0, 50)] * dim, seed=1, progress=False, **options)
    return seen.hexdigest()


digests = {name: digest(*run) for name, run in RUNS.items()}
if len(sys.argv) == 1:
    print(json.dumps(digests))
else:
    theirs = json.loads(Path(sys.argv[1]).read_text())
    for name in RUNS:
        verdict = "the same search" if digests[name] == theirs[name] else "another search"
        print(f"{name}: {verdict} on {platform.system()} {platform.machine()}")
    sys.exit(digests["Classic"] != theirs["Classic"])
