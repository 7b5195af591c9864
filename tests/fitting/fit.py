"""Fits the detector to the whole corpus and writes resources/models/detector.json."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.scenes import example
from fitting.training import train
from support import DATA, ROOT

SEED = 0
EXAMPLES = 26_000


def on_every_core(function, items, chunksize=1):
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(function, items, chunksize=chunksize))


def all_examples():
    return on_every_core(example, [(SEED, number) for number in range(EXAMPLES)], 100)


def write_model(weights):
    rows = (
        f'  "{name}": {json.dumps(np.float64(values).round(5).tolist(), separators=(",", ":"))}'
        for name, values in weights.items()
    )
    path = ROOT / "resources/models/detector.json"
    about = "Fitted by tests/fitting/fit.py; see docs/detector.md."
    path.write_text(f'{{\n "about": "{about}",\n "weights": {{\n' + ",\n".join(rows) + "\n }\n}\n")
    print(f"{sum(values.size for values in weights.values())} numbers are in {path}")


def main():
    examples = all_examples()
    with threadpool_limits(1):
        write_model(train(examples, SEED))


if __name__ == "__main__":
    sys.exit(main() if DATA.is_dir() else "The corpus in ../shared/data is absent.")
