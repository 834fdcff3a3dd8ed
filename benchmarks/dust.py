"""Each LP of some folders with dust where it has zeros, against the same LP without."""

import argparse
import sys
from pathlib import Path
from statistics import mean

from dfipm_backend import read_mps, solve, verify

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from dusty import PLACES, dusted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="of MPS files that have an optimum")
    parser.add_argument("--sizes", nargs="+", type=float, default=[1e-17, 1e-30])
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    options = {"threads": arguments.threads, "time_limit": arguments.time_limit}

    ratios = {(place, size): [] for place in PLACES for size in arguments.sizes}
    failures = dict.fromkeys(ratios, 0)
    for path in sorted(path for folder in arguments.folders for path in folder.glob("*.mps*")):
        lp = read_mps(path, relax_integrality=True)
        clean = solve(lp, **options)
        for kind, found in ratios.items():
            dusty = dusted(lp, *kind)
            result = solve(dusty, **options)
            error = abs(result.objective - clean.objective) / (1 + abs(clean.objective))
            is_right = result.status == "optimal" and verify(dusty, result) and error <= 1e-6
            failures[kind] += not is_right
            found.append(max(result.iterations, 1) / max(clean.iterations, 1))
            if not is_right or found[-1] > 1.25:
                told = f"{result.status.value}, off by {error:.0e}, {found[-1]:.2f} times"
                print(f"{path.name}, {kind[1]:g} in the {kind[0]}: {told}", flush=True)
    for (place, size), found in ratios.items():
        print(
            f"{size:g} in the {place}: {len(found) - failures[place, size]} of {len(found)} right;"
            f" iterations {mean(found):.3f} times as a mean, and {max(found):.2f} at worst"
        )
    raise SystemExit(any(failures.values()))


if __name__ == "__main__":
    main()
