"""Write the tables and the performance profile of a race from its saved results."""

import argparse
import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from contenders import BASELINE, OURS
from judge import COUNTED, RIGHT

RESULTS = "results.jsonl"
SHIFTS = (0.01, 1.0)  # seconds
LEAST_MEGABYTES = 0.25  # smaller peaks are lost in what the allocator already holds
VERDICTS = ("optimal", "infeasible", "unbounded")


class Score(NamedTuple):
    """One solver on one LP, over all repeats. After a `failure`, `seconds` is the limit."""

    seconds: float
    failure: str | None
    right: bool
    proved: bool
    iterations: int
    megabytes: float
    phases: dict[str, float]


Scores = dict[str, dict[str, Score]]  # by solver, then by LP


def score(records: Iterable[dict[str, Any]], limit: float) -> Scores:
    groups = defaultdict(list)
    for record in records:
        groups[record["solver"], record["lp"]].append(record)
    scores: Scores = defaultdict(dict)
    for (solver, lp), runs in groups.items():
        worst = max(runs, key=lambda run: run["error"])
        seconds, failure = median(run["seconds"] for run in runs), None
        if worst["error"] > COUNTED:
            failure = "wrong" if worst["status"] in VERDICTS else worst["status"]
        elif seconds > limit:
            failure = "late"
        right = not failure and worst["error"] <= RIGHT
        scores[solver][lp] = Score(
            limit if failure else seconds,
            failure,
            right,
            right and all(run["proof_error"] <= RIGHT for run in runs),
            worst["iterations"],
            median(run["megabytes"] for run in runs),
            {key: median(run["phases"].get(key, 0) for run in runs) for key in worst["phases"]},
        )
    return scores


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    logs = [math.log(value + shift) for value in values if not math.isnan(value)]
    return math.exp(fmean(logs)) - shift if logs else math.nan


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Markdown that also reads well as plain text."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def summary_table(scores: Scores) -> str:
    columns = [list(by_lp.values()) for by_lp in scores.values()]
    rows: list[Sequence[object]] = [
        [f"right, of {len(columns[0])}", *(sum(s.right for s in c) for c in columns)],
        ["proved", *(sum(s.proved for s in c) for c in columns)],
        ["counted at the limit", *(sum(bool(s.failure) for s in c) for c in columns)],
    ]
    for shift in SHIFTS:
        means = [geometric_mean((s.seconds for s in c), shift) for c in columns]
        rows.append([f"time, shift {duration(shift)}", *map(duration, means)])
        others = {name: mean for name, mean in zip(scores, means, strict=True) if name != OURS}
        if baseline := others.pop(BASELINE, None):
            rows.append(["  over the baseline's", *(f"{m / baseline:.2f}" for m in means)])
        if fastest := min(others.values(), default=None):
            rows.append(["  over the fastest peer's", *(f"{m / fastest:.2f}" for m in means)])
    iterations = ([max(s.iterations, 1) for s in c if not s.failure] for c in columns)
    rows.append(["iterations, where solved", *(f"{geometric_mean(c):.1f}" for c in iterations)])
    memory = ([max(s.megabytes, LEAST_MEGABYTES) for s in c] for c in columns)
    rows.append(["peak MiB above baseline", *(f"{geometric_mean(c):.1f}" for c in memory)])
    return table(["", *scores], rows)


def phase_table(ours: dict[str, Score]) -> str:
    """The mean share weighs every LP alike, as a geometric mean of times does."""
    solved = [s for s in ours.values() if not s.failure]
    seconds: Counter[str] = Counter()
    shares: Counter[str] = Counter()
    for s in solved:
        phases = {phase: time for phase, time in s.phases.items() if phase != "total"}
        phases["input checks and the rest"] = s.seconds - sum(phases.values())
        seconds.update(phases)
        shares.update({phase: time / s.seconds / len(solved) for phase, time in phases.items()})
    rows = ([p, duration(seconds[p]), f"{share:.1%}"] for p, share in shares.most_common())
    return table([f"{OURS}'s phase", "sum over the LPs", "mean share"], rows)


def lp_table(scores: Scores) -> str:
    def cell(s: Score) -> str:
        return s.failure or f"{duration(s.seconds)} ({s.iterations}){'' if s.proved else ' ?'}"

    lps = next(iter(scores.values()))
    return table(["LP", *scores], ([lp, *(cell(by[lp]) for by in scores.values())] for lp in lps))


def draw_profile(scores: Scores, title: str, path: Path) -> None:
    """Dolan and Moré's profile: the share of LPs solved within a factor of the fastest solver."""
    # Imported here because each solver's process imports this module.
    from matplotlib.figure import Figure

    lps = next(iter(scores.values()))
    fastest = {lp: min(by_lp[lp].seconds for by_lp in scores.values()) for lp in lps}
    ratios = {
        solver: sorted(s.seconds / fastest[lp] for lp, s in by_lp.items() if not s.failure)
        for solver, by_lp in scores.items()
    }
    widest = 1.2 * max(max(values, default=2) for values in [*ratios.values(), [2]])
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for solver, values in ratios.items():
        shares = [100 * k / len(lps) for k in [*range(len(values) + 1), len(values)]]
        width = 2.5 if solver == OURS else 1.3
        axes.step([1, *values, widest], shares, where="post", label=solver, linewidth=width)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, widest), ylim=(0, 102), title=title, ylabel="LPs solved (%)")
    axes.set_xlabel("within this factor of the fastest solver's time")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=120)


def write_report(folder: Path) -> None:
    setup, *records = map(json.loads, (folder / RESULTS).read_text("utf-8").splitlines())
    if not records:
        raise SystemExit(f"{folder / RESULTS} holds no runs")
    scores = score(records, setup["time_limit"])
    parts = [
        f"# {setup['title']}",
        f"{setup['machine']}.\nThreads: {setup['threads']}. Limit: {setup['time_limit']:g} s. "
        f"Runs of each: {setup['repeats']}. Options: {setup['options'] or 'defaults'}. "
        f"Crossover: {'on' if setup.get('crossover') else 'off'}. Means are geometric.",
        summary_table(scores),
        *([phase_table(scores[OURS])] if OURS in scores else []),
    ]
    print(*parts, f"Each LP's times are in {folder / 'report.md'}", sep="\n\n")
    parts += [
        "![Performance profile](profile.png)",
        "Time (iterations). A ? marks an answer that counts but is not proved.",
        lp_table(scores),
    ]
    (folder / "report.md").write_text("\n\n".join(parts) + "\n", "utf-8")
    draw_profile(scores, f"{setup['title']}: performance profile", folder / "profile.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"a race's output, which holds {RESULTS}")
    write_report(parser.parse_args().folder)
