"""Time and memory on a generated dispatch LP, as its periods grow tenfold."""

import argparse

from contenders import OURS
from models import VARIABLES_PER_PERIOD, dispatch_lp
from race import Race, add_race_arguments, machine
from report import LEAST_MEGABYTES, duration, score, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--periods",
        nargs="+",
        type=int,
        default=[100, 1000, 10_000, 100_000],
        help=f"each has {VARIABLES_PER_PERIOD} variables (default: up to a million variables)",
    )
    add_race_arguments(parser, [OURS])
    arguments = parser.parse_args()

    # Sizes take turns, so that a slow spell of the machine falls on all of them.
    turns, arguments.repeats = arguments.periods * arguments.repeats, 1
    race = Race(arguments, len(turns))
    with race.progress:
        records = [
            record
            for periods in turns
            for record in race.heat(f"{periods * VARIABLES_PER_PERIOD:,}", dispatch_lp(periods))
        ]
    rows = []
    for solver, by_size in score(records, arguments.time_limit).items():
        last = None
        for size, s in by_size.items():
            growth = ["", ""]
            if last and not last.failure and not s.failure:
                memory = s.megabytes / max(last.megabytes, LEAST_MEGABYTES)
                growth = [f"{s.seconds / last.seconds:.1f}", f"{memory:.1f}"]
            time = s.failure or duration(s.seconds)
            rows.append([solver, size, s.iterations, time, f"{s.megabytes:.1f}", *growth])
            last = s
    header = ["", "variables", "iterations", "time", "peak MiB", "time grew", "memory grew"]
    print(f"{machine()}. Threads: {arguments.threads}.", table(header, rows), sep="\n\n")


if __name__ == "__main__":
    main()
