"""Race dfipm against HiGHS, Clarabel and PIQP on a folder of MPS files."""

import argparse
import json
import os
import platform
import re
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from contenders import BASELINE, CONTENDERS, FOR_LPS, FOR_QPS, Arrays, Settings
from judge import Reference, judge, read_references
from report import RESULTS, write_report
from runner import Runner, store
from tqdm import tqdm

import dfipm_backend as dfipm

MPS_NAME = re.compile(r"(.+)\.mps(\.gz|\.bz2|\.xz)?", re.IGNORECASE)


def mps_files(folder: Path) -> dict[str, Path]:
    matches = ((MPS_NAME.fullmatch(path.name), path) for path in sorted(folder.glob("*")))
    return {match[1]: path for match, path in matches if match}


def add_race_arguments(parser: argparse.ArgumentParser, solvers: list[str]) -> None:
    parser.add_argument("--solvers", nargs="+", choices=CONTENDERS, default=solvers)
    parser.add_argument("--threads", type=int, default=2, help="for every solver (default: 2)")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds (default: 30)")
    parser.add_argument("--repeats", type=int, default=1, help="runs of each; the median counts")
    parser.add_argument(
        "--option", action="append", default=[], metavar="NAME=VALUE", help="an option for dfipm"
    )
    parser.add_argument(
        "--crossover", action="store_true", help="ask for a basis, and leave Clarabel out"
    )
    parser.add_argument(
        "--baseline",
        type=Path,
        metavar="PYTHON",
        help="also race the dfipm of this interpreter, which needs the benchmarks extra",
    )


class Race:
    def __init__(self, arguments: argparse.Namespace, lp_count: int) -> None:
        options = dict(option.partition("=")[::2] for option in arguments.option)
        settings = Settings(arguments.threads, arguments.time_limit, options, arguments.crossover)
        self.runner = Runner(settings, arguments.baseline)
        solvers = [
            name for name in arguments.solvers if name != "clarabel" or not settings.crossover
        ]
        solvers += [BASELINE] if arguments.baseline else []
        # Solvers take turns, so that a slow spell of the machine falls on all of them.
        self.order = solvers * arguments.repeats
        self.progress = tqdm(total=lp_count * len(self.order), unit="run", disable=None)

    def heat(
        self, name: str, lp: dfipm.LinearProgram, reference: Reference | None = None
    ) -> Iterator[dict[str, Any]]:
        """A record of each run on one LP."""
        arrays, runs = Arrays.of(lp), []
        if reference and lp.maximize:
            reference = reference._replace(objective=-reference.objective)
        with tempfile.TemporaryDirectory() as folder:
            store(arrays, Path(folder, "lp"))
            for solver in self.order:
                self.progress.set_postfix_str(f"{name}, {solver}")
                runs.append(self.runner.run(solver, Path(folder, "lp")))
                self.progress.update()
        judgements = judge(arrays, [run.answer for run in runs], reference)
        for solver, run, judgement in zip(self.order, runs, judgements, strict=True):
            yield {
                "lp": name,
                "solver": solver,
                "status": run.answer.status,
                "seconds": run.seconds,
                "megabytes": run.megabytes,
                "iterations": run.answer.iterations,
                "phases": run.answer.phases,
                **judgement._asdict(),
            }


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = model[1] if model else platform.processor() or platform.machine()
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}; dfipm {dfipm.__version__}, "
        f"HiGHS {version('highspy')}, Clarabel {version('clarabel')}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="MPS files; integer variables are relaxed")
    parser.add_argument("--only", nargs="+", metavar="LP", help="names, without .mps")
    parser.add_argument("--output", type=Path, help="default: build/benchmarks/<folder's name>")
    parser.add_argument("--without", nargs="+", metavar="LP", default=[], help="names to leave out")
    parser.add_argument(
        "--quadratic",
        action="store_const",
        const=FOR_QPS,
        dest="solvers",
        default=FOR_LPS,
        help=f"short for --solvers {' '.join(FOR_QPS)}",
    )
    add_race_arguments(parser, list(FOR_LPS))
    arguments = parser.parse_args()

    files = mps_files(arguments.folder)
    names = [name for name in arguments.only or files if name not in arguments.without]
    if missing := [name for name in names or ["*"] if name not in files]:
        parser.error(f"{arguments.folder} holds no {missing[0]}.mps")
    title = arguments.folder.resolve().name
    output = arguments.output or Path("build", "benchmarks", title)
    output.mkdir(parents=True, exist_ok=True)
    references = read_references(arguments.folder)

    race = Race(arguments, len(names))
    # A line at a time, so that a race that is cut short can still be reported.
    with race.progress, open(output / RESULTS, "w", buffering=1, encoding="utf-8") as results:
        setup = {"title": title, "machine": machine(), "repeats": arguments.repeats}
        print(json.dumps(setup | race.runner.settings._asdict()), file=results)
        for name in names:
            try:
                lp = dfipm.read_mps(files[name], relax_integrality=True)
            except ValueError as error:
                race.progress.write(f"Left out: {error}")
                continue
            for record in race.heat(name, lp, references.get(name)):
                print(json.dumps(record), file=results)
    write_report(output)


if __name__ == "__main__":
    main()
