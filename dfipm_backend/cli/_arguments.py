"""The command's flags, and which of them go together."""

import argparse
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from .. import __version__
from ..formats import format_by_name
from ..options import ALGORITHMS, Options

_NEED_A_VERTEX = "ranging", "write_basis"
_NEED_AN_LP = "read_basis", *_NEED_A_VERTEX
_NEED_A_SOLVE = "json", "solution", "conflict", "scheduler", "workers", *_NEED_AN_LP


def parse(argv: Sequence[str]) -> tuple[argparse.Namespace, Options]:
    """A mistake ends the program, as argparse does."""
    parser = _parser()
    arguments = parser.parse_args(_with_cutoff_attached(argv))
    given = [name for name in _NEED_A_SOLVE if getattr(arguments, name) not in (None, False)]
    if arguments.convert is not None:
        if given:
            parser.error(f"--convert does not solve, so it is not allowed with {_flag(given[0])}")
        if format_by_name(arguments.convert) is None:
            parser.error("--convert needs a name that ends with .mps or .lp, to tell the format")
    if arguments.ranging and arguments.solution is None:
        parser.error("--ranging adds columns to the solution file, so it needs --solution")
    for name in _NEED_A_VERTEX:
        if name in given:
            if arguments.crossover is False:
                parser.error(
                    f"{_flag(name)} needs a vertex, so it is not allowed with --no-crossover"
                )
            arguments.crossover = True
    if arguments.threads == "0":  # as other solvers' commands say "choose for me"
        arguments.threads = None
    try:
        options = Options.from_keywords(
            {field.name: getattr(arguments, field.name, None) for field in fields(Options)}
        )
    except ValueError as error:
        name, _, cause = str(error).removeprefix("option '").partition("' ")
        parser.error(f"{_flag(name)} {cause}")
    return arguments, replace(options, prefers_vertex=True)


def refuse_for_qp(arguments: argparse.Namespace) -> None:
    for name in _NEED_AN_LP:
        if getattr(arguments, name) not in (None, False):
            raise ValueError(f"{_flag(name)} is for LPs, and this model has a quadratic objective")


def _count(word: str) -> int:
    if not (word.isdecimal() and int(word)):
        raise argparse.ArgumentTypeError(f"must be a whole number, 1 or more, not {word!r}")
    return int(word)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _with_cutoff_attached(argv: Sequence[str]) -> list[str]:
    """argparse takes a value such as -1e6 for a flag, unless it is attached with =."""
    words = iter(argv)
    return [f"{word}={next(words, '')}" if word == "--cutoff" else word for word in words]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dfipm",
        usage="%(prog)s [options] MODEL",
        description="Solve the LP or convex QP in an MPS or LP file, and prove the verdict.",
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
    add("--write-basis", metavar="FILE", help="write the optimal basis in the MPS basis format")
    add(
        "--convert",
        metavar="FILE",
        help="do not solve, but write the model as .mps or .lp, perhaps with .gz, .bz2 or .xz",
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
    add("--time-limit", metavar="S", help="seconds for the solve, ranging and the conflict")
    add("--iteration-limit", metavar="N", help="default: one that fits the algorithm")
    add("--cutoff", metavar="V", help="stop once the optimum is proved no better than V")
    add("--threads", metavar="N", help="default, or 0: the cores available")
    add("--presolve", action=switch, help="simplify the LP first (default: on)")
    add("--polish", action=switch, help="put values exactly on their bounds (default: on)")
    add("--crossover", action=switch, help="go on to a vertex (default: unless that proves dear)")
    add("--read-basis", metavar="FILE", help="start from a basis in the MPS basis format")

    group = parser.add_argument_group("cluster", "Split the LP into blocks, for Dask's workers.")
    add = group.add_mutually_exclusive_group().add_argument
    add("--scheduler", metavar="ADDRESS", help="join a cluster, such as tcp://host:8786")
    add("--workers", metavar="N", type=_count, help="start N worker processes on this machine")
    return parser
