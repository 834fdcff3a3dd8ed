"""The race's judge must reject wrong answers, and its commands must run."""

import json
import math
import os
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from contenders import CONTENDERS, Answer, Arrays, Settings
from highs_oracle import highs_with
from judge import COUNTED, RIGHT, Reference, judge, proof_error, read_references
from models import small_lp
from report import geometric_mean, score

import dfipm_backend
from dfipm_backend import LinearProgram

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
PACKAGE = Path(dfipm_backend.__file__).parents[1]

# min x + 2y + 1 over x + y ≥ 3, 0 ≤ x ≤ 2, y ≥ 0.
BOUNDED = Arrays.of(LinearProgram([1, 2], [[1, 1]], 3, col_upper=[2, np.inf], offset=1))
SOLUTION = Answer("optimal", x=np.array([2.0, 1.0]), y=np.array([2.0]))
INFEASIBLE = BOUNDED._replace(col_upper=np.array([1.0, 1.0]))
UNBOUNDED = BOUNDED._replace(c=np.array([1.0, -2.0]))


@pytest.mark.parametrize("reference", [Reference("optimal", 5.0), None])
@pytest.mark.parametrize(
    "spoiled",
    [
        {"x": np.array([1.0, 2.0])},
        {"x": np.array([0.0, 2.0])},  # the right objective at an infeasible point
        {"x": np.array([4.0, 0.0])},
        {"x": np.array([np.nan, 1.0])},
        {"x": None},
        {"status": "infeasible", "farkas": np.array([1.0])},
        {"status": "unbounded", "ray": np.array([0.0, -1.0])},
        {"status": "stalled"},
    ],
)
def test_wrong_answers_are_rejected(spoiled, reference):
    good, bad = judge(BOUNDED, [SOLUTION, replace(SOLUTION, **spoiled)], reference)
    assert good == (0, 0)
    assert min(bad) > COUNTED


@pytest.mark.parametrize("y", [-2.0, 1.0, 3.0])
def test_wrong_duals_are_right_but_not_proved(y):
    [verdict] = judge(BOUNDED, [replace(SOLUTION, y=np.array([y]))], Reference("optimal", 5.0))
    assert verdict.error == 0
    assert verdict.proof_error > COUNTED


def test_large_terms_excuse_only_round_off():
    # The minimax line through three collinear points at Unix times: its error is 0, not 2.
    X = np.c_[np.ones(3), 1.7e9 + np.arange(3)]
    b = np.array([1.0, 3, 5])
    A, lower = np.c_[np.r_[X, -X], np.ones(6)], np.r_[b, -b]
    lp = Arrays.of(LinearProgram([0, 0, 1], A, lower, col_lower=-np.inf))
    flat = Answer("optimal", np.array([3.0, 0, 2]), np.array([0, 0, 0.5, 0.5, 0, 0]))
    assert proof_error(lp, flat) > COUNTED
    beside = Answer("optimal", np.array([1.5 - 3.4e9, 2, 0]), np.array([0, 0.5, 0, 0, 0.5, 0]))
    assert proof_error(lp, beside) > COUNTED
    assert proof_error(lp, replace(beside, x=np.array([1 - 3.4e9, 2, 0]))) == 0


def test_certificates():
    farkas = Answer("infeasible", farkas=np.array([1.0]))
    ray = Answer("unbounded", x=SOLUTION.x, ray=np.array([0.0, 1.0]))
    assert proof_error(INFEASIBLE, farkas) == proof_error(UNBOUNDED, ray) == 0
    assert proof_error(INFEASIBLE, replace(farkas, farkas=-farkas.farkas)) > COUNTED
    assert proof_error(UNBOUNDED, replace(ray, ray=np.array([1.0, 1.0]))) > COUNTED
    assert proof_error(UNBOUNDED, replace(ray, x=np.zeros(2))) > COUNTED


@pytest.mark.parametrize("solver", CONTENDERS)
def test_every_contender_is_translated_faithfully(solver):
    def run(lp):
        # HiGHS keeps one pool of threads for each process, and refuses another size.
        highs_with(small_lp()).resetGlobalScheduler(True)
        return CONTENDERS[solver](lp, Settings(1, 10, {}), nullcontext())

    for lp in (BOUNDED, Arrays.of(small_lp())):
        assert proof_error(lp, run(lp)) <= RIGHT
    assert (run(INFEASIBLE).status, run(UNBOUNDED).status) == ("infeasible", "unbounded")


def test_a_wrong_or_late_answer_counts_at_the_limit():
    run = {"solver": "s", "status": "optimal", "seconds": 1.0, "megabytes": 1.0, "phases": {}}
    run |= {"iterations": 5, "error": 0.0, "proof_error": 0.0}
    changes = {"good": {}, "rough": {"error": 1e-5}, "bad": {"error": 1}, "late": {"seconds": 31}}
    scores = score([run | change | {"lp": lp} for lp, change in changes.items()], limit=30)["s"]
    assert [s.seconds for s in scores.values()] == [1, 1, 30, 30]
    assert [s.right for s in scores.values()] == [True, False, False, False]
    assert geometric_mean([1, 7, math.nan], shift=1) == pytest.approx(3)


def test_references_are_taken_by_set(tmp_path):
    rows = ["set\tname\tstatus\tobjective", "a\tlp\toptimal\t2.5", "b\tlp\tinfeasible\t"]
    (tmp_path / "reference.tsv").write_text("\n".join(rows))
    assert read_references(tmp_path / "a") == {"lp": ("optimal", 2.5)}


def script(name, *arguments):
    command = [sys.executable, BENCHMARKS / name, *map(str, arguments)]
    # The script must find the same package as the tests, installed or not.
    environment = os.environ | {"PYTHONPATH": str(PACKAGE)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_race_and_its_report(tmp_path):
    most = LinearProgram([1, 2], [[1, 1]], row_upper=3, maximize=True)
    for name in ("true", "false"):
        highs_with(most).writeModel(str(tmp_path / f"{name}.mps"))
    references = "name\tstatus\tobjective\ntrue\toptimal\t6\nfalse\toptimal\t7\n"
    (tmp_path / "reference.tsv").write_text(references)
    output = tmp_path / "output"
    printed = script("race.py", tmp_path, "--output", output, "--solvers", "dfipm", "ipx")
    _, *records = map(json.loads, (output / "results.jsonl").read_text().splitlines())
    assert [record["error"] <= RIGHT for record in records] == [False, False, True, True]
    assert (output / "report.md").read_text().count(" wrong |") == 2
    (output / "profile.png").unlink()
    assert script("report.py", output) == printed
    assert (output / "profile.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_a_race_for_a_basis_against_another_build(tmp_path):
    highs_with(small_lp()).writeModel(str(tmp_path / "small.mps"))
    other = tmp_path / "python"
    other.write_text(f'#!/bin/sh\nPYTHONPATH="{PACKAGE}" exec "{sys.executable}" "$@"')
    other.chmod(0o755)
    printed = script("race.py", tmp_path, "--output", tmp_path, "--crossover", "--baseline", other)
    _, *records = map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines())
    right = {record["solver"]: record for record in records if record["error"] <= RIGHT}
    assert list(right) == ["dfipm", "simplex", "ipx", "hipo", "baseline"]
    assert "crossover" in right["baseline"]["phases"]
    assert "over the baseline's" in printed


def test_the_scaling_script():
    last = script("scaling.py", "--periods", 2, 20).splitlines()[-1].split("|")
    assert last[2].strip() == "200"
    assert float(last[6]) > 0
