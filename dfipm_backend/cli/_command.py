"""The `dfipm` command: solve a model file."""

import argparse
import contextlib
import io
import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

from .. import __version__
from ..conflict import Conflict, find_conflict
from ..formats import read_model
from ..options import ALGORITHMS, Options
from ..problem import LinearProgram
from ..result import Result, Status
from ..solver import Ranges, ranging, solve_with
from ._notice import ReadingNotice
from ._output import sensitivity, summary, write_solution

_PROVED, _UNFINISHED, _BAD_INPUT = 0, 1, 2
_VERDICTS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the console may lack a name's letters
    parser = _parser()
    arguments = parser.parse_args(_with_cutoff_attached(sys.argv[1:] if argv is None else argv))
    if arguments.ranging:
        if arguments.solution is None:
            parser.error("--ranging adds columns to the solution file, so it needs --solution")
        if arguments.crossover is False:
            parser.error("--ranging needs a vertex, so it is not allowed with --no-crossover")
        arguments.crossover = True
    try:
        options = Options.from_keywords(
            {field.name: getattr(arguments, field.name, None) for field in fields(Options)}
        )
    except ValueError as error:
        name, _, cause = str(error).removeprefix("option '").partition("' ")
        parser.error(f"--{name.replace('_', '-')} {cause}")
    try:
        return _run(arguments, options)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _UNFINISHED
    except OSError as error:
        place = "" if error.filename is None else f"{error.filename}: "
        return _complain(f"error: {place}{error.strerror or error}", _BAD_INPUT)
    except MemoryError as error:
        return _complain(f"error: out of memory. {error}", _UNFINISHED)
    except KeyboardInterrupt:
        return _complain("interrupted", _UNFINISHED)


def _run(arguments: argparse.Namespace, options: Options) -> int:
    verbose = not arguments.json if arguments.verbose is None else arguments.verbose
    stream = sys.stderr if arguments.json else sys.stdout
    log = partial(print, file=stream, flush=True) if verbose else None
    try:
        lp = _read(arguments, log)
    except ValueError as error:
        return _complain(f"error: {error}", _BAD_INPUT)
    if arguments.solution is not None:
        with contextlib.suppress(FileNotFoundError):
            if os.path.samefile(arguments.solution, arguments.model):
                return _complain("error: --solution would overwrite the model", _BAD_INPUT)
        open(arguments.solution, "w").close()  # fail before the solve rather than after it

    start = time.monotonic()
    result = solve_with(lp, options, log, verdict=False)
    if arguments.solution is not None:
        further = sensitivity(result, _ranges(lp, result)) if arguments.ranging else {}
        write_solution(arguments.solution, lp, result, further)
    conflict = None
    if arguments.conflict and result.status == Status.INFEASIBLE:
        conflict = _conflict(lp, options.time_limit, time.monotonic() - start)

    report = summary(lp, result, conflict)
    if arguments.json:
        if not arguments.conflict:
            del report["conflict"]
        print(json.dumps(report, allow_nan=False), flush=True)
    else:
        lines = [""] * verbose + [f"status:    {result.status}", f"message:   {result.message}"]
        lines += [f"{key + ':':10} {report[key]:.12g}" for key in _figures(result.status, report)]
        print(*lines, *(["", conflict] if conflict else []), sep="\n", flush=True)
    return _PROVED if result.status in _VERDICTS else _UNFINISHED


def _figures(status: Status, report: dict[str, object]) -> list[str]:
    keys = ["objective"] if status in _VERDICTS else ["objective", "bound"]
    return [key for key in keys if report[key] is not None]


def _read(arguments: argparse.Namespace, log: Callable[[str], None] | None) -> LinearProgram:
    notice = ReadingNotice(arguments.model, log, quiet=arguments.verbose is False)
    with notice, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        lp = read_model(arguments.model, arguments.relax, arguments.maximize, notice)
    for warning in caught:
        _complain(f"warning: {warning.message}")
    return lp


def _ranges(lp: LinearProgram, result: Result) -> Ranges | None:
    if result.status == Status.OPTIMAL and result.basis is not None:
        try:
            return ranging(lp, result)
        except KeyboardInterrupt:
            _complain("warning: there are no ranges, since ranging was interrupted")
    else:
        _complain("warning: there are no ranges, since the solve did not end at an optimal vertex")
    return None


def _conflict(lp: LinearProgram, time_limit: float | None, spent: float) -> Conflict | None:
    try:
        return find_conflict(lp, None if time_limit is None else max(time_limit - spent, 0.0))
    except (TimeoutError, KeyboardInterrupt):
        _complain("warning: the search for a conflict was stopped before it had one")
    except (RuntimeError, ValueError) as error:  # the LP is on the edge of feasibility
        _complain(f"warning: no conflict was found: {error}")
    return None


def _complain(message: str, status: int = _PROVED) -> int:
    print(f"dfipm: {message}", file=sys.stderr)
    return status


def _with_cutoff_attached(argv: Sequence[str]) -> list[str]:
    """argparse takes a value such as -1e6 for a flag, unless it is attached with =."""
    words = iter(argv)
    return [f"{word}={next(words, '')}" if word == "--cutoff" else word for word in words]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dfipm",
        usage="%(prog)s [options] MODEL",
        description="Solve the linear program in an MPS or LP file, and prove the verdict.",
        epilog="The exit status is 0 for a proved verdict (optimal, infeasible or unbounded), "
        "1 for a limit, an interruption or a stall, and 2 for bad input.",
        allow_abbrev=False,
    )
    switch = argparse.BooleanOptionalAction
    add = parser.add_argument
    add("model", metavar="MODEL", help="an MPS or LP file; plain, gzip, bzip2 or xz")
    add("--version", action="version", version=f"dfipm {__version__}")
    add("--relax", action="store_true", help="treat integer variables as continuous")
    add = parser.add_mutually_exclusive_group().add_argument
    sense: dict[str, Any] = {
        "dest": "maximize",
        "action": "store_const",
        "help": "whatever the file says",
    }
    add("--maximize", "--maximise", const=True, **sense)
    add("--minimize", "--minimise", const=False, **sense)

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the outcome as one JSON object")
    add("--solution", metavar="FILE", help="write values, duals and any certificate as CSV")
    add(
        "--ranging",
        action="store_true",
        help="add the basis, and the ranges in which it stays optimal, to the solution file",
    )
    add(
        "--conflict",
        action="store_true",
        help="if the LP is infeasible, list an irreducible set of rows and bounds that conflict",
    )
    add(
        "--verbose",
        action="store_true",
        default=None,
        help="show the log, as is the default without --json; with it, on standard error",
    )
    add("--quiet", dest="verbose", action="store_false", default=None, help="show no log")

    add = parser.add_argument_group("solver").add_argument
    add("--algorithm", choices=ALGORITHMS, help=f"default: {Options.algorithm}")
    add("--tolerance", metavar="T", help=f"the accuracy to aim at (default: {Options.tolerance})")
    add("--time-limit", metavar="S", help="seconds for the solve and the conflict together")
    add("--iteration-limit", metavar="N", help="default: one that fits the algorithm")
    add("--cutoff", metavar="V", help="stop once the optimum is proved no better than V")
    add("--threads", metavar="N", help="default: the cores available")
    add("--presolve", action=switch, help="simplify the LP first (default: on)")
    add("--polish", action=switch, help="put values exactly on their bounds (default: on)")
    add("--crossover", action=switch, help="go on to a vertex (default: off, but for --ranging)")
    return parser
