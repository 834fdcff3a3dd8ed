"""cobra's analyses, with GLPK as the reference. cobra's packages hold no tests of its own."""

import copy
import multiprocessing
import os
import pickle
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dfipm_backend as dfipm
from dfipm_backend import optlang_iface

ROOT = Path(__file__).parents[2]
GROWTH = 0.8739215069684
SOME = ["PGI", "PFK", "FRD7", "SUCDi", "EX_ac_e", "ATPS4r", "GLCpts"]


@pytest.fixture
def model(textbook):
    model = textbook.copy()
    model.solver = "dfipm"
    return model


def growths(table):
    return {tuple(sorted(row.ids)): row.growth for row in table.itertuples()}


def variability(cobra, model, **keywords):
    keywords = {"processes": 1} | keywords
    return cobra.flux_analysis.flux_variability_analysis(model, **keywords).to_numpy()


def deletions(cobra, model, **keywords):
    return growths(cobra.flux_analysis.single_gene_deletion(model, **{"processes": 1} | keywords))


def moma(cobra, model):
    reference = cobra.flux_analysis.pfba(model)
    model.reactions.PFK.knock_out()
    return cobra.flux_analysis.moma(model, reference, linear=True).objective_value


def room(cobra, model):
    reference = cobra.flux_analysis.pfba(model)
    reference.fluxes = reference.fluxes.round(9)  # or round-off becomes a coefficient
    model.reactions.PGI.knock_out()
    return cobra.flux_analysis.room(model, reference, linear=True).objective_value


def lexicographic(cobra, model):
    cobra.util.add_lp_feasibility(model)
    objectives = ["Biomass_Ecoli_core", "EX_glc__D_e", "EX_o2_e"]
    return cobra.util.add_lexicographic_constraints(model, objectives, ["max", "min", "max"]).values


def merged(cobra, model):
    other = model.copy()
    other.add_boundary(other.metabolites.pyr_c, type="sink", lb=-3)
    flux = other.reactions.PGI.flux_expression
    other.add_cons_vars(other.problem.Constraint(flux, ub=1, name="slow"))
    return model.merge(other, inplace=False).slim_optimize()


def renamed(cobra, model):
    model.reactions.PGI.id, model.metabolites.atp_c.id = "isomerase", "energy"
    model.reactions.isomerase.knock_out()
    solution = model.optimize()
    return solution.objective_value, solution["isomerase"], solution.shadow_prices["energy"]


ANALYSES = {
    "variability": variability,
    "variability below the optimum": lambda c, m: variability(c, m, fraction_of_optimum=0.7),
    "variability of small fluxes": lambda c, m: variability(c, m, pfba_factor=1.1),
    "loopless variability": lambda c, m: variability(
        c, m, reaction_list=SOME, loopless="cycleFreeFlux"
    ),
    "gene deletions": deletions,
    "double deletions": lambda c, m: growths(
        c.flux_analysis.double_reaction_deletion(m, SOME, processes=1)
    ),
    "blocked reactions": lambda c, m: dict.fromkeys(
        c.flux_analysis.find_blocked_reactions(m, processes=1), 0
    ),
    "pfba": lambda c, m: c.flux_analysis.pfba(m).fluxes.values,
    "loopless solution": lambda c, m: c.flux_analysis.loopless_solution(m).fluxes.values,
    "geometric": lambda c, m: c.flux_analysis.geometric_fba(m, processes=1).fluxes.values,
    "fastcc": lambda c, m: {r.id: 1 for r in c.flux_analysis.fastcc(m).reactions},
    "envelope": lambda c, m: (
        c.flux_analysis.production_envelope(m, ["EX_o2_e"], points=6).flux_maximum.values
    ),
    "minimal medium": lambda c, m: c.medium.minimal_medium(m, 0.5).to_dict(),
    "summary": lambda c, m: m.summary(fva=0.95).to_frame()[["flux", "minimum", "maximum"]].values,
    "matrices": lambda c, m: c.util.constraint_matrices(m).equalities,
    "linear moma": moma,
    "linear room": room,
    "lexicographic": lexicographic,
    "merge": merged,
    "rename": renamed,
}


@pytest.mark.parametrize("name", ANALYSES)
def test_glpks_answers(name, cobra, model, textbook):
    ours, theirs = (ANALYSES[name](cobra, m) for m in (model, textbook.copy()))
    assert theirs is not None and ours == approx(theirs, rel=1e-6, abs=1e-6, nan_ok=True)
    assert model.problem is optlang_iface


def test_cobra_may_be_imported_first(cobra, tmp_path):
    """The other tests import it last."""
    script = """import cobra, dfipm_backend
model = cobra.Model()
model.add_reactions([cobra.Reaction("r", upper_bound=7)])
model.objective, model.solver = "r", "dfipm"
assert model.slim_optimize() == model.solver.result.objective == 7
assert cobra.util.solver.choose_solver(model, qp=True) is model.problem
"""
    paths = str(Path(dfipm.__file__).parents[1]), os.environ.get("PYTHONPATH", "")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    command = sys.executable, "-c", script
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=120)


def test_our_name(cobra, model):
    assert cobra.util.solver.interface_to_str(model.problem) == "dfipm"
    assert cobra.Configuration().solver is not optlang_iface


def test_as_the_default_solver(cobra, textbook, monkeypatch):
    monkeypatch.setattr(cobra.Configuration(), "solver", "dfipm")
    model = cobra.io.from_json(cobra.io.to_json(textbook))
    assert model.problem is optlang_iface and model.slim_optimize() == approx(GROWTH)
    model.solver = "glpk"
    assert model.slim_optimize() == approx(GROWTH)


def test_prices_are_slopes_in_glpks_units(model, textbook):
    ours, theirs, step = model.optimize(), textbook.copy().optimize(), 1e-4
    for name in ("glc__D_e", "atp_c", "pyr_c"):
        assert ours.shadow_prices[name] == approx(theirs.shadow_prices[name])
    assert ours.reduced_costs["EX_glc__D_e"] == approx(theirs.reduced_costs["EX_glc__D_e"])
    assert model.reactions.EX_glc__D_e.reduced_cost != 0
    price, balance = model.metabolites.pyr_c.shadow_price, model.constraints.pyr_c
    balance.ub = balance.lb = step
    assert (model.slim_optimize() - ours.objective_value) / step == approx(price, rel=1e-5)


def test_contexts_undo_everything(cobra, model):
    def contents():
        lp = model.solver.lp
        rows, columns = np.argsort(lp.row_names), np.argsort(lp.col_names)
        vectors = lp.c[columns], lp.col_lower[columns], lp.col_upper[columns], lp.row_upper[rows]
        return lp.maximize, lp.A[rows][:, columns].toarray().tolist(), np.hstack(vectors).tolist()

    before = contents()
    with model:
        model.objective = {model.reactions.ATPM: 1, model.reactions.PGI: 1}
        model.remove_reactions(["Biomass_Ecoli_core", "PGI"], remove_orphans=True)
        with model:
            model.add_boundary(model.metabolites.pyr_c, type="sink")
            model.remove_metabolites([model.metabolites.h_c])
            model.reactions.PFK.add_metabolites({model.metabolites.atp_c: -1})
            model.objective_direction = "min"
            assert model.slim_optimize() == approx(8.39)
        model.genes.b0116.knock_out()
        assert model.slim_optimize() > 9 and contents() != before
    assert contents() == before and model.slim_optimize() == approx(GROWTH)


@pytest.mark.parametrize(
    "duplicate", [lambda m: m.copy(), copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_copies(duplicate, model):
    model.optimize()
    other = duplicate(model)
    assert other.problem is optlang_iface and other.reactions.PGI.flux == model.reactions.PGI.flux
    other.reactions.EX_o2_e.knock_out()
    assert other.slim_optimize() == approx(0.211663, abs=1e-6)
    assert model.slim_optimize() == approx(GROWTH)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes(method, cobra, model, textbook, monkeypatch):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system has no {method}")
    monkeypatch.syspath_prepend(Path(dfipm.__file__).parents[1])
    monkeypatch.setattr(multiprocessing, "Pool", multiprocessing.get_context(method).Pool)
    model.optimize()
    expected = deletions(cobra, textbook.copy())
    assert deletions(cobra, model, processes=2) == approx(expected, abs=1e-7, nan_ok=True)


def test_samples_are_feasible(cobra, model):
    sampler = cobra.sampling.ACHRSampler(model, thinning=5, seed=0)
    assert set(sampler.validate(sampler.sample(10))) == {"v"}


def test_an_infeasible_model_and_its_conflict(cobra, model):
    model.reactions.EX_glc__D_e.knock_out()
    with pytest.raises(cobra.exceptions.Infeasible):
        model.slim_optimize(error_value=None)
    with pytest.warns(UserWarning, match="infeasible"):
        assert model.optimize().fluxes.isna().all()
    assert "ATPM" in str(dfipm.find_conflict(model.solver.lp))


def test_a_time_limit(model):
    model.solver.configuration.timeout = 0
    assert np.isnan(model.slim_optimize()) and model.solver.status == "time_limit"


def test_integers_and_cubes_are_refused(cobra, model):
    with pytest.raises(ValueError, match="the objective is not linear"):
        model.objective = model.reactions.PGI.flux_expression**3
    with pytest.raises(ValueError, match="is binary"):
        cobra.medium.minimal_medium(model, 0.5, minimize_components=True)
    with pytest.raises(ValueError, match="is binary"):
        deletions(cobra, model, method="room")
    assert model.slim_optimize() == approx(GROWTH)


def test_the_example(cobra, textbook, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(ROOT / "examples" / "metabolism.py")
    scan, without = example["main"](["--points", "4"])
    assert Path("metabolism.png").read_bytes().startswith(b"\x89PNG")
    expected = example["oxygen_scan"](textbook.copy(), scan.index)
    assert scan.values[1:] == approx(expected.values[1:], abs=1e-6)  # no oxygen has many prices
    assert without.values == approx(example["mutants"](textbook.copy(), 0).values, abs=1e-6)


def test_the_benchmark(cobra):
    main = runpy.run_path(ROOT / "benchmarks" / "metabolism.py")["main"]
    assert main(["--model", "textbook"]) == {"flux variability": [], "gene deletions": []}


def test_the_page(cobra, capsys):
    page = (ROOT / "docs" / "cobra.md").read_text("utf-8")
    code, output = (re.findall(f"```{kind}\n(.*?)```", page, re.S) for kind in ("python", "text"))
    exec("".join(code), {})
    printed = capsys.readouterr().out
    assert output and all(text in printed for text in output)
