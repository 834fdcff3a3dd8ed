"""The `dfipm` command: solve or convert a model file."""

import argparse
import contextlib
import io
import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..conflict import Conflict, find_conflict
from ..formats import format_by_name, read_basis, read_model, write_basis, write_lp, write_mps
from ..options import Options
from ..problem import LinearProgram
from ..quadratic import QuadraticProgram
from ..result import Result, Status
from ..solver import Ranges, ranging, solve_with
from ._arguments import parse, refuse_for_qp
from ._cluster import client_for
from ._notice import ReadingNotice
from ._output import sensitivity, summary, write_solution

_PROVED, _UNFINISHED, _BAD_INPUT = 0, 1, 2
_VERDICTS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the console may lack a name's letters
    arguments, options = parse(sys.argv[1:] if argv is None else argv)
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
        if isinstance(lp, QuadraticProgram):
            refuse_for_qp(arguments)
        if arguments.read_basis is not None:
            options = replace(options, start=read_basis(lp, arguments.read_basis))
        _check_outputs(arguments)
    except ValueError as error:
        return _complain(f"error: {error}", _BAD_INPUT)
    if arguments.convert is not None:
        write = write_lp if format_by_name(arguments.convert) == "LP" else write_mps
        with _warnings_shown():
            write(lp, arguments.convert)
        return _PROVED

    try:
        with client_for(arguments.scheduler, arguments.workers, options.threads) as client:
            start = time.monotonic()
            result = solve_with(lp, replace(options, client=client), log, verdict=False)
    except ValueError as error:
        return _complain(f"error: {error}", _BAD_INPUT)
    except RuntimeError as error:  # The cluster has failed.
        return _complain(f"error: {error}", _UNFINISHED)

    def time_left() -> float | None:
        limit = options.time_limit
        return None if limit is None else max(limit - (time.monotonic() - start), 0.0)

    if arguments.solution is not None:
        further = sensitivity(result, _ranges(lp, result, time_left())) if arguments.ranging else {}
        write_solution(arguments.solution, lp, result, further)
    if arguments.write_basis is not None:
        _save_basis(lp, result, arguments.write_basis)
    conflict = None
    if arguments.conflict and result.status == Status.INFEASIBLE:
        conflict = _conflict(lp, time_left())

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
    with _warnings_shown(), notice:
        return read_model(arguments.model, arguments.relax, arguments.maximize, notice)


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Fail before the solve rather than after it."""
    for flag, path in [
        ("--convert", arguments.convert),
        ("--solution", arguments.solution),
        ("--write-basis", arguments.write_basis),
    ]:
        if _is_same_file(path, arguments.model):
            raise ValueError(f"{flag} would overwrite the model")
    if any(
        _is_same_file(arguments.solution, b) for b in (arguments.read_basis, arguments.write_basis)
    ):
        raise ValueError("--solution would overwrite the basis")
    for path in (arguments.write_basis, arguments.solution):
        if path is not None:
            is_new = not os.path.lexists(path)
            open(path, "a").close()  # an old file stays until there is a new one
            if is_new:
                os.remove(path)


def _is_same_file(one: str | None, other: str | None) -> bool:
    if one is None or other is None:
        return False
    try:
        return os.path.samefile(one, other)
    except FileNotFoundError:
        return os.path.realpath(one) == os.path.realpath(other)


def _save_basis(lp: LinearProgram, result: Result, path: str) -> None:
    if result.basis is None:
        _complain("warning: no basis is written, since the solve did not end at an optimal vertex")
        return
    with _warnings_shown():
        write_basis(lp, result.basis, path)


def _ranges(lp: LinearProgram, result: Result, time_limit: float | None) -> Ranges | None:
    if result.status == Status.OPTIMAL and result.basis is not None:
        try:
            return ranging(lp, result, time_limit=time_limit)
        except TimeoutError:
            _complain("warning: there are no ranges, since the time limit was reached")
        except KeyboardInterrupt:
            _complain("warning: there are no ranges, since ranging was interrupted")
    else:
        _complain("warning: there are no ranges, since the solve did not end at an optimal vertex")
    return None


def _conflict(lp: LinearProgram, time_limit: float | None) -> Conflict | None:
    try:
        return find_conflict(lp, time_limit)
    except (TimeoutError, KeyboardInterrupt):
        _complain("warning: the search for a conflict was stopped before it had one")
    except (RuntimeError, ValueError) as error:  # the LP is on the edge of feasibility
        _complain(f"warning: no conflict was found: {error}")
    return None


@contextlib.contextmanager
def _warnings_shown() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        _complain(f"warning: {warning.message}")


def _complain(message: str, status: int = _PROVED) -> int:
    print(f"dfipm: {message}", file=sys.stderr)
    return status
