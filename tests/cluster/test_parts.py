"""One LP in parts. They run on threads here; `test_on_dask.py` has the real thing."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

pytest.importorskip("distributed")

import lp_families
import scipy.sparse as sp
from block_lps import as_program, capped_expansion, infeasible, two_stage, unbounded
from dusty import PLACES, dusted
from exact_oracle import exact_answer
from ill_conditioned import parallel_columns, parallel_rows
from promises import (
    assert_bounds_hold,
    assert_optimum,
    assert_proved,
    assert_well_formed,
    highs_optimum,
    proved,
)
from thread_cluster import thread_cluster

import dfipm_backend as dfipm
from dfipm_backend._base.memory import guard
from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.cluster._auto import find_parts
from dfipm_backend.ipm import Stall
from dfipm_backend.solver.spread._part import PartBuilder

FAMILIES = pytest.mark.parametrize("family", [two_stage, capped_expansion])


@pytest.fixture
def no_room(monkeypatch):
    """So whatever is proved, the workers have proved."""
    monkeypatch.setattr(guard, "available_bytes", lambda: 0)


@pytest.fixture
def client():
    with thread_cluster(3) as client:
        yield client


@FAMILIES
@pytest.mark.parametrize("workers", [1, 2, 4, 12])
@pytest.mark.parametrize("auto", [False, True])
def test_the_optimum_in_about_as_many_iterations(family, workers, auto, no_room):
    lp, labels = family(workers)
    with thread_cluster(workers) as client:
        result = proved(lp, client=client, blocks="auto" if auto else labels)
    assert result.message == "The solution is optimal, and lies exactly on the optimal face."
    assert_optimum(result, highs_optimum(lp))
    assert_bounds_hold(lp, result, result.objective)
    assert result.iterations <= 1.2 * dfipm.solve(lp).iterations + 1


@FAMILIES
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("maximize", [False, True])
def test_the_workers_prove_each_verdict(family, status, maximize, client, no_room):
    lp, labels = family(1)
    if status == "infeasible":
        lp = infeasible(lp, highs_optimum(lp))
    elif status == "unbounded":
        lp, labels = unbounded(lp, labels, highs_optimum(lp))
    lp = replace(lp, c=-lp.c, maximize=True) if maximize else lp
    program = as_program(lp, labels)[0]
    for problem, whole in ((lp, lp), (program, program.assemble())):
        result = dfipm.solve(problem, client=client)
        assert result.status == status and "declined" not in result.message
        assert_proved(whole, result)


@pytest.mark.parametrize("seed", range(24))
def test_any_labels_on_any_lp(seed):
    """Free, fixed and ranged lines on the border, and parts that presolve empties."""
    family = (lp_families.planted, lp_families.network, lp_families.free_variables)[seed % 3]
    lp, rng = family(seed), np.random.default_rng(seed)
    labels = rng.integers(0, 5, lp.c.size)
    labels[0] = 1
    alone = dfipm.solve(lp)
    with thread_cluster(2 + seed % 3) as client:
        result = proved(lp, client=client, blocks=labels, presolve=seed % 4 > 0)
    assert result.status == alone.status and result.pivots == 0
    if alone.status == "optimal":
        assert_optimum(result, alone.objective)


@pytest.mark.parametrize("place", PLACES)
def test_the_workers_ignore_dust(place, client, no_room):
    lp, labels = two_stage(0)
    lp = replace(lp, c=lp.c * (np.arange(lp.c.size) % 7 > 0))
    program = as_program(lp, labels)[0]
    blocks = [function() for function in program.blocks]
    dusty = [partial(replace, block, lp=dusted(block.lp, place, 1e-17)) for block in blocks]
    clean, program = dfipm.solve(lp), dfipm.BlockProgram(program.shared, dusty)
    result = dfipm.solve(program, client=client)
    assert_proved(program.assemble(), result)
    assert_optimum(result, clean.objective)
    assert result.iterations <= clean.iterations + 1


@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_cutoff_counts_the_dust(in_blocks, client):
    """A cost that passes for dust gains 100 at its column's far bound."""
    plain, labels = two_stage(0)
    A = sp.block_array([[plain.A, None], [np.eye(1, plain.c.size, plain.c.size - 1), np.eye(1)]])
    sides = np.r_[plain.row_lower, 1], np.r_[plain.row_upper, np.inf]
    upper = np.r_[plain.col_upper, 1e18]
    lp, labels = dfipm.LinearProgram(np.r_[plain.c, -1e-16], A, *sides, 0, upper), np.r_[labels, 12]
    optimum = highs_optimum(plain) - plain.offset - 100
    problem, blocks = (as_program(lp, labels)[0], None) if in_blocks else (lp, labels)
    assert_optimum(dfipm.solve(problem, client=client, blocks=blocks, cutoff=optimum + 50), optimum)


def test_a_rerun_gives_the_same_bits(client):
    lp, _ = capped_expansion(0)
    first, second = (dfipm.solve(lp, client=client) for _ in range(2))
    assert first.x.tobytes() == second.x.tobytes() and first.y.tobytes() == second.y.tobytes()


@pytest.mark.parametrize("family", [two_stage, capped_expansion])
def test_auto_finds_even_parts_and_a_small_border(family):
    lp, labels = family(0, 400)
    order = np.random.default_rng(0).permutation(lp.c.size)
    A = lp.A[:, order]
    part = find_parts(replace(lp, c=lp.c[order], A=A)._matrix, 4, Watch())
    sizes = np.bincount(part)
    assert sizes[1:].max() < 1.15 * sizes[1:].mean() and sizes.size == 5
    met = sum(abs(A) @ (part == k) > 0 for k in range(1, 5))
    assert sizes[0] + np.count_nonzero(met > 1) <= np.count_nonzero(labels == 0) + 20


@pytest.mark.parametrize("as_blocks", [False, True])
def test_limits_leave_the_best_point(as_blocks, client):
    lp, labels = capped_expansion(0)
    problem = as_program(lp, labels)[0] if as_blocks else lp
    lp, optimum, seen = problem.assemble() if as_blocks else lp, highs_optimum(lp), []

    def interrupt(record):
        if record.iteration == 6:
            raise KeyboardInterrupt

    for status, iterations, options in (
        ("iteration_limit", 7, {"iteration_limit": 7}),
        ("interrupted", 5, {"callback": lambda record: seen.append(record) or len(seen) == 5}),
        ("interrupted", 6, {"callback": interrupt}),
        ("time_limit", 0, {"time_limit": 0}),
    ):
        result = dfipm.solve(problem, client=client, **options)
        assert (result.status, result.iterations) == (status, iterations)
        assert result.x.any() == (iterations > 0)
        assert_well_formed(lp, result)
    result = dfipm.solve(problem, client=client, cutoff=0.9 * optimum)
    assert result.status == "cutoff" and 0.9 * optimum <= result.bound <= optimum


@pytest.mark.parametrize("exchanges", range(10, 330, 17))
def test_one_part_may_run_out_of_time_anywhere(exchanges, client, monkeypatch):
    from dfipm_backend.cluster.part._peers import Peers

    exchange, count = Peers.exchange, iter(range(10**6))

    def counted(peers, *arguments):
        reply = exchange(peers, *arguments)
        if peers.rank == 1 and next(count) == exchanges:
            peers._watch.cancel()
        return reply

    monkeypatch.setattr(Peers, "exchange", counted)
    lp, labels = two_stage(0)
    result = dfipm.solve(lp, client=client, blocks=labels, time_limit=100)
    assert result.status in ("time_limit", "optimal")
    assert_well_formed(lp, result)
    assert_bounds_hold(lp, result, highs_optimum(lp))


def test_crossover_is_done_here_if_it_fits(client):
    lp, labels = two_stage(0)
    program = as_program(lp, labels)[0]
    assert proved(lp, client=client, crossover=True).basis is not None
    result = dfipm.solve(program, client=client, crossover=True)
    assert result.basis is not None and dfipm.verify(program.assemble(), result)


def test_crossover_is_declined_if_it_does_not(client, no_room):
    lp, labels = two_stage(0)
    for problem in (lp, as_program(lp, labels)[0]):
        result = dfipm.solve(problem, client=client, crossover=True)
        assert result.status == "optimal" and result.basis is None
        assert "Crossover was declined: it needs the whole LP" in result.message


@pytest.mark.parametrize("as_blocks", [False, True])
def test_a_run_that_stalls_near_the_end_is_finished_here(as_blocks, client, monkeypatch):
    iterates = PartBuilder.iterates

    def stalling(*arguments):
        for point in iterates(*arguments):
            yield point
            if point.error < 1e-4:
                raise Stall("a test has stopped it")

    monkeypatch.setattr(PartBuilder, "iterates", stalling)
    lp, labels = two_stage(0)
    result = dfipm.solve(
        as_program(lp, labels)[0] if as_blocks else lp, client=client, polish=False
    )
    assert_optimum(result, highs_optimum(lp))
    assert result.iterations <= dfipm.solve(lp, polish=False).iterations


def test_doubts_go_to_this_process(client):
    lp = lp_families.near_parallel_rows(3)
    program = as_program(lp, 1 + np.arange(lp.c.size) % 3)[0]
    for problem in (lp, program):
        assert_optimum(dfipm.solve(problem, client=client), dfipm.solve(lp).objective)


@pytest.mark.parametrize("family", [parallel_columns, parallel_rows])
def test_lines_that_are_parallel_across_parts_give_no_wrong_verdict(family, client, no_room):
    for seed in range(8):
        lp = family(seed)
        labels = np.random.default_rng(seed).integers(0, 4, lp.c.size)
        labels[0] = 1
        result, (status, optimum) = (
            dfipm.solve(as_program(lp, labels)[0], client=client),
            exact_answer(lp),
        )
        if result.status == "stalled":
            assert "A second opinion was declined" in result.message
        else:
            assert (result.status, result.objective) == (status, pytest.approx(optimum, abs=1e-6))


def test_what_a_cluster_does_not_take_is_solved_here(client):
    wide = sp.hstack([sp.eye_array(1200)] * 2)
    small = two_stage(0, 2)[0]
    curved = dfipm.QuadraticProgram(np.eye(2), [1, -1], [[1, 1]], row_upper=1)
    for problem, options, cause in (
        (
            dfipm.LinearProgram(np.arange(2400), wide, 1),
            {"blocks": np.repeat([1, 2], 1200)},
            "the border is too large to pay: one worker would share 1200 rows",
        ),
        (curved, {}, "no quadratic objective"),
        (small, {"algorithm": "predictor-corrector"}, "only the long-step"),
    ):
        result = dfipm.solve(problem, client=client, **options)
        assert result.status == "optimal"
        assert "The cluster was not used" in result.message and cause in result.message


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([1, 2], "2 labels, but the LP has 3"),
        ([0, 0, 0], "every label"),
        ([1, -1, 2], r"\[1\] is -1"),
    ],
)
def test_bad_labels(labels, cause, client):
    with pytest.raises(ValueError, match=cause):
        dfipm.solve(dfipm.LinearProgram([1, 1, 1], None), client=client, blocks=labels)


@pytest.mark.parametrize(
    "lp",
    [
        dfipm.LinearProgram([], None),
        dfipm.LinearProgram([1, -1, 2], None, col_upper=3),
        dfipm.LinearProgram([1, 1], [[0, 0]], 1),
        dfipm.LinearProgram([1, 1], [[1, 1]], 3, col_lower=1, col_upper=1),
        dfipm.LinearProgram([-1, 1], [[1, -1]], 0),
    ],
)
@pytest.mark.parametrize("presolve", [False, True])
def test_trivial_lps(lp, presolve, client):
    for blocks in ("auto", 10**12 * (1 + np.arange(lp.c.size))):
        result = proved(lp, client=client, blocks=blocks, presolve=presolve)
        assert result.status == dfipm.solve(lp).status


@FAMILIES
def test_the_workers_take_residuals_down_to_round_off(family, client, no_room):
    lp, labels = family(0)
    result = proved(lp, client=client, blocks=labels, polish=False)
    assert result.message == "The solution is optimal."
    assert_optimum(result, highs_optimum(lp))


def test_a_cutoff_that_dust_puts_aside_is_told(client):
    lp, labels = two_stage(0)
    lp = replace(lp, c=np.r_[lp.c[:-1], 1e-17])
    result = dfipm.solve(lp, client=client, blocks=labels, cutoff=highs_optimum(lp) - 1e3)
    assert result.status == "optimal" and "The cutoff was not used" in result.message


def test_a_thin_margin_that_nobody_can_look_into_is_told(client, no_room):
    lp, labels = two_stage(0)
    lp = lp_families.with_budget(lp, highs_optimum(lp) * (1 - 1e-7))
    result = proved(lp, client=client, blocks=labels)
    assert result.status == "infeasible" and "margin is so thin" in result.message
