import csv
import json
import os
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path
from unittest.mock import Mock

import pytest
from highs_oracle import assert_same_lp

from dfipm_backend import cli, read_lp, read_mps
from dfipm_backend._base import terminal
from dfipm_backend.cli import _command, _notice
from dfipm_backend.options import Options

PLAN = """\
NAME plan
OBJSENSE MAX
ROWS
 N profit
 L labour
 L wood
COLUMNS
 chairs profit 3 labour 2
 chairs wood 1
 tables profit 8 labour 4
 tables wood 4
RHS
 rhs labour 40 wood 32
ENDATA
"""
PLAN_AS_LP = """\
Maximize 3 chairs + 8 tables
Subject To
 labour: 2 chairs + 4 tables <= 40
 wood: chairs + 4 tables <= 32
End
"""
INFEASIBLE = PLAN.replace("ENDATA", "BOUNDS\n LO bnd tables 9\nENDATA")
UNBOUNDED = PLAN.replace(" L ", " G ")
RANGING = "basis", "side_low", "side_high", "cost_low", "cost_high"


@pytest.fixture
def dfipm(tmp_path, monkeypatch, capsys):
    """Run the command on a model, in an empty folder. Gives the exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, model="plan.mps"):
        Path("plan.mps").write_text(text, "utf-8")
        try:
            status = cli.main([model, *flags])
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def solution(*further):
    with open("out.csv", newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
    assert header == ["name", "kind", "value", "dual", "certificate", *further]
    return {name: cells for name, *cells in rows}


def test_the_log_comes_before_the_outcome(dfipm):
    status, quiet, errors = dfipm(PLAN, "--quiet")
    assert (status, errors) == (0, "")
    assert quiet.splitlines()[::2] == ["status:    optimal", "objective: 72"]
    logged = dfipm(PLAN)[1]
    assert logged.endswith(quiet)
    assert len(logged.splitlines()) > 6
    assert logged.lower().count("status") == logged.count("The solution is") == 1
    assert "Objective" not in logged


@pytest.mark.parametrize(
    ("text", "verdict", "objective"),
    [(PLAN, "optimal", 72), (INFEASIBLE, "infeasible", None), (UNBOUNDED, "unbounded", None)],
    ids=["optimal", "infeasible", "unbounded"],
)
@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_json_is_strict_and_alone_on_stdout(dfipm, text, verdict, objective, flags):
    status, printed, log = dfipm(text, "--json", *flags)
    report = strict_json(printed)
    assert (status, report["status"], bool(log)) == (0, verdict, bool(flags))
    assert report["objective"] == pytest.approx(objective)
    assert "conflict" not in report


def test_a_limit_exits_with_one(dfipm):
    status, printed, _ = dfipm(PLAN, "--json", "--iteration-limit", "0", "--no-presolve")
    assert (status, strict_json(printed)["status"]) == (1, "iteration_limit")


def test_a_conflict(dfipm):
    assert "row wood: chairs + 4 tables <= 32" in dfipm(INFEASIBLE, "--conflict")[1]
    status, printed, _ = dfipm(INFEASIBLE, "--conflict", "--json")
    found = strict_json(printed)["conflict"]
    assert (status, found["irreducible"]) == (0, True)
    assert found["rows"] == [
        {"index": 1, "name": "wood", "side": "upper", "lower": None, "upper": 32}
    ]
    assert [member["name"] for member in found["columns"]] == ["chairs", "tables"]
    assert strict_json(dfipm(PLAN, "--conflict", "--json")[1])["conflict"] is None


def test_the_verdict_outlives_a_conflict_search_that_is_stopped(dfipm, monkeypatch):
    real = _command.find_conflict
    monkeypatch.setattr(_command, "find_conflict", lambda lp, time_limit: real(lp, 0))
    status, printed, errors = dfipm(INFEASIBLE, "--conflict", "--json")
    assert (status, strict_json(printed)["conflict"]) == (0, None)
    assert "stopped" in errors


def test_the_solution_file(dfipm):
    dfipm(PLAN, "--solution", "out.csv")
    expected = {
        "optimal": ["status", 72, "", ""],
        "chairs": ["column", 8, 0, ""],
        "tables": ["column", 6, 0, ""],
        "labour": ["row", 40, 1, ""],
        "wood": ["row", 32, 1, ""],
    }
    assert solution() == {name: pytest.approx(row, abs=1e-6) for name, row in expected.items()}


@pytest.mark.parametrize(
    ("flags", "nonzeros"), [([], 1), (["--crossover"], 1), (["--no-crossover"], 3)]
)
def test_the_default_is_one_of_tied_vertices(dfipm, flags, nonzeros):
    tied = "Maximize x + y + z Subject To a: x + y + z <= 1 b: x + 2 y + 3 z <= 9 End"
    dfipm(tied, *flags, "--no-presolve", "--solution", "out.csv")
    values = [solution()[name][1] for name in "xyz"]
    assert (sum(values), 3 - values.count(0)) == (pytest.approx(1), nonzeros)


def test_a_model_is_converted_and_not_solved(dfipm):
    assert dfipm(PLAN, "--convert", "plan.lp.gz") == (0, "", "")
    assert dfipm(PLAN, "--convert", "back.mps", model="plan.lp.gz") == (0, "", "")
    for lp in read_lp("plan.lp.gz"), read_mps("back.mps"):
        assert_same_lp(lp, read_mps("plan.mps"))
    status, _, errors = dfipm(PLAN.replace("wood", "7"), "--convert", "plan.lp", "--minimize")
    assert (status, errors[:24], read_lp("plan.lp").maximize) == (
        0,
        "dfipm: warning: plan.lp:",
        False,
    )


def test_a_basis_is_written_and_saves_the_next_solve(dfipm):
    assert strict_json(dfipm(PLAN, "--json", "--write-basis", "b.bas")[1])["iterations"] > 0
    written = Path("b.bas").read_text()
    assert written.splitlines()[1:] == [" XU chairs    labour", " XU tables    wood", "ENDATA"]
    flags = "--json", "--read-basis", "b.bas", "--write-basis", "b.bas"
    report = strict_json(dfipm(PLAN.replace("40", "44"), *flags)[1])
    assert (report["objective"], report["iterations"]) == (pytest.approx(76), 0)
    for name in "b.bas", "new.bas":
        assert "no basis is written" in dfipm(INFEASIBLE, "--write-basis", name)[2]
    assert (Path("b.bas").read_text(), Path("new.bas").exists()) == (written, False)


def test_ranging_adds_columns(dfipm):
    model = PLAN_AS_LP.replace("tables\n", "tables + stools\n").replace("<= 32", "+ 2 stools <= 32")
    status, _, errors = dfipm(model, "--ranging", "--solution", "out.csv")
    assert (status, errors) == (0, "")
    expected = {
        "optimal": ["status", 72, "", "", "", "", "", "", ""],
        "chairs": ["column", 8, 0, "", "basic", "", 8, 2, 3.5],
        "tables": ["column", 6, 0, "", "basic", "", 6, 7, 12],
        "stools": ["column", 0, -1, "", "lower", -4, 6, "", 2],
        "labour": ["row", 40, 1, "", "upper", 32, 64, "", ""],
        "wood": ["row", 32, 1, "", "upper", 20, 40, "", ""],
    }
    assert solution(*RANGING) == {name: pytest.approx(row) for name, row in expected.items()}


def test_without_ranges_their_columns_are_empty(dfipm, monkeypatch):
    status, _, errors = dfipm(INFEASIBLE, "--ranging", "--solution", "out.csv")
    assert (status, solution(*RANGING)["wood"][4:]) == (0, [""] * 5)
    assert "no ranges" in errors
    monkeypatch.setattr(_command, "ranging", Mock(side_effect=KeyboardInterrupt))
    status, _, errors = dfipm(PLAN, "--ranging", "--solution", "out.csv")
    assert (status, solution(*RANGING)["wood"]) == (0, ["row", 32, 1, *[""] * 6])
    assert "interrupted" in errors


def test_a_refused_option_leaves_an_old_solution(dfipm):
    dfipm(PLAN, "--solution", "out.csv")
    before = solution()
    qp = "min x + [ x^2 ] / 2\nst\n x >= 1\nend\n"
    assert dfipm(qp, "--solution", "out.csv", "--crossover")[0] == 2
    assert solution() == before


def test_the_solution_file_holds_certificates(dfipm):
    dfipm(INFEASIBLE, "--solution", "out.csv")
    assert solution()["chairs"] == ["column", "", "", ""]
    assert solution()["wood"][3] < 0
    dfipm(UNBOUNDED, "--solution", "out.csv")
    assert 3 * solution()["chairs"][3] + 8 * solution()["tables"][3] > 0


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "007", "1E5", "MAR1", "true", "'a"])
def test_names_that_a_spreadsheet_would_convert_are_marked_as_text(dfipm, name):
    dfipm(PLAN.replace("chairs", name), "--solution", "out.csv")
    assert f"'{name}" in solution()


@pytest.mark.parametrize("name", ['x[1,"a"];=b', "market1", "stühle"])
def test_other_names_are_kept(dfipm, name):
    dfipm(PLAN.replace("chairs", name), "--solution", "out.csv")
    assert name in solution()


def test_every_option_has_a_flag(dfipm, monkeypatch):
    seen, real = [], _command.solve_with
    monkeypatch.setattr(
        _command, "solve_with", lambda lp, o, *_, **__: seen.append(o) or real(lp, Options())
    )
    flags = "--algorithm short-step --tolerance 1e-6 --time-limit 5 --iteration-limit 7"
    flags += " --cutoff -1e6 --threads 1 --no-presolve --no-polish --verbose --crossover"
    dfipm(PLAN, *flags.split())
    wanted = Options("short-step", 1e-6, 5, 7, -1e6, 1, False, False, True, crossover=True)
    assert seen == [replace(wanted, prefers_vertex=True)]
    dfipm(PLAN, "--threads", "0")
    assert seen[1] == Options(prefers_vertex=True)
    status, manual, _ = dfipm(PLAN, "--help")
    missing = [f.name for f in fields(Options) if f"--{f.name.replace('_', '-')}" not in manual]
    assert (status, missing) == (0, ["callback", "start", "client", "blocks", "prefers_vertex"])


@pytest.mark.parametrize(
    "text", [PLAN, PLAN_AS_LP, "\\ note\n" + PLAN_AS_LP], ids=["MPS", "LP", "\\"]
)
def test_the_content_tells_the_format_and_a_flag_the_sense(dfipm, text):
    for flags, objective in ([], 72), (["--maximize"], 72), (["--minimize"], 0):
        report = strict_json(dfipm(text, "--json", *flags)[1])
        assert report["objective"] == pytest.approx(objective, abs=1e-6)


def test_a_file_in_neither_format_is_faulted_by_its_name(dfipm):
    Path("plan.lp").write_text("maximal x")
    assert "expected Minimize or Maximize" in dfipm("", model="plan.lp")[2]
    assert "expected NAME or ROWS" in dfipm("maximal x\n")[2]


def test_reading_a_large_file_is_announced(dfipm, monkeypatch):
    large = ("*" * 1023 + "\n") * (_notice.LARGE // 1024) + PLAN
    assert "Reading" not in dfipm(PLAN)[1]
    _, printed, errors = dfipm(large)
    assert printed.startswith("Reading plan.mps (1.0 MB)\n")
    assert (printed.count("Reading"), errors) == (1, "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(terminal, "REDRAW", 0)
    _, printed, progress = dfipm(large, "--json")
    assert strict_json(printed)["status"] == "optimal"
    assert "\r50% read\r" in progress
    assert progress.endswith("\r100% read\r\r         \r")
    _, printed, errors = dfipm(large, "--quiet")
    assert (printed[:7], errors) == ("status:", "")


def test_integers_need_relax(dfipm):
    text = PLAN.replace("ENDATA", "BOUNDS\n UI bnd tables 9\nENDATA")
    status, _, errors = dfipm(text)
    assert status == 2
    assert "--relax" in errors
    assert dfipm(text, "--relax")[0] == 0


@pytest.mark.parametrize(
    ("model", "flags", "cause"),
    [
        ("absent.mps", [], "absent.mps: No such file"),
        (".", [], "error: ."),
        ("plan.mps", ["--time-limit", "soon"], "--time-limit must be a number of seconds"),
        ("plan.mps", ["--threads", "-1"], "--threads must be a whole number"),
        ("plan.mps", ["--cutoff"], "--cutoff must be a number"),
        ("plan.mps", ["--algorithm", "simplex"], "long-step"),
        ("plan.mps", ["--maximize", "--minimize"], "not allowed with"),
        ("plan.mps", ["--ranging"], "needs --solution"),
        ("plan.mps", ["--workers", "0"], "1 or more"),
        ("plan.mps", ["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "not allowed with"),
        ("plan.mps", ["--ranging", "--solution", "out.csv", "--no-crossover"], "needs a vertex"),
        ("plan.mps", ["--fast"], "--fast"),
        ("plan.mps", ["--solution", "absent/out.csv"], "out.csv: No such file"),
        ("plan.mps", ["--solution", "./plan.mps"], "overwrite the model"),
        ("plan.mps", ["--convert", "./plan.mps"], "overwrite the model"),
        ("plan.mps", ["--convert", "plan.txt"], "ends with .mps or .lp"),
        ("plan.mps", ["--convert", "plan.lp", "--json"], "not allowed with --json"),
        ("plan.mps", ["--convert", "absent/plan.lp"], "plan.lp: No such file"),
        ("plan.mps", ["--write-basis", "plan.mps"], "overwrite the model"),
        ("plan.mps", ["--write-basis", "absent/b.bas"], "b.bas: No such file"),
        ("plan.mps", ["--write-basis", "b", "--solution", "b"], "overwrite the basis"),
        ("plan.mps", ["--write-basis", "b.bas", "--no-crossover"], "needs a vertex"),
        ("plan.mps", ["--read-basis", "b.bas"], "b.bas: No such file"),
        ("plan.mps", ["--read-basis", "plan.mps"], "line 2: expected XL"),
    ],
)
def test_mistakes_exit_with_two_before_any_solve(dfipm, model, flags, cause):
    status, printed, errors = dfipm(PLAN, *flags, model=model)
    assert (status, printed) == (2, "")
    assert cause in errors
    assert Path("plan.mps").read_text() == PLAN


def test_the_readers_faults_and_doubts_are_one_line(dfipm):
    status, _, errors = dfipm(PLAN.replace("wood 4", "woody 4"))
    assert status == 2
    assert errors.startswith("dfipm: error: plan.mps, line 11: unknown row 'woody'")
    status, _, doubts = dfipm(PLAN.replace("ENDATA", "BOUNDS\n PL bnd stools\nENDATA"))
    assert (status, doubts[:15]) == (0, "dfipm: warning:")
    assert errors.count("\n") == doubts.count("\n") == 1


@pytest.mark.parametrize("error", [MemoryError("9 GiB are needed"), KeyboardInterrupt()])
def test_running_out_of_memory_or_patience_has_no_traceback(dfipm, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(_command, "solve_with", fail)
    status, _, errors = dfipm(PLAN)
    assert status == 1
    assert (str(error) or "interrupted") in errors


def test_as_a_module_with_an_ascii_console_and_a_closed_pipe(tmp_path):
    (tmp_path / "plan.mps").write_text(INFEASIBLE.replace("chairs", "stühle"), "utf-8")
    command = [sys.executable, "-m", "dfipm_backend", tmp_path / "plan.mps", "--conflict"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"st\xfchle >= 0" in done.stdout
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
