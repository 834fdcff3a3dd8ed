"""The tests that optlang runs on each of its own interfaces."""

import json
import unittest

import pytest
from optlang import symbolics
from optlang.tests import abstract_test_cases as upstream

from dfipm_backend import optlang_iface

# Each of these must be refused for its integer variables.
NEED_INTEGERS = {
    *("test_binary_variables", "test_implicitly_convert_milp_to_lp", "test_optimize_milp"),
    *("test_integer_batch_duals", "test_integer_constraint_dual", "test_integer_variable_dual"),
}


def objective_set_up(self):
    """optlang leaves this one to each interface."""
    self.model = optlang_iface.Model(variables=[optlang_iface.Variable(name) for name in "xyzw"])


def cases():
    """All but the empty ones, which stand for tests of a solver's own insides."""
    for kind in ("Variable", "Constraint", "Objective", "Model", "Configuration"):
        base = getattr(upstream, f"Abstract{kind}TestCase")
        own = {"setUp": objective_set_up} if kind == "Objective" else {}
        suite = type(kind, (base,), {"interface": optlang_iface, **own})
        suite.__abstractmethods__ = frozenset()
        for name in unittest.defaultTestLoader.getTestCaseNames(suite):
            if name not in base.__abstractmethods__ and name != "test_magic":
                yield pytest.param(suite, name, id=f"{kind}-{name}")


CASES = list(cases())


@pytest.fixture(scope="module")
def core_model(textbook, tmp_path_factory):
    """optlang ships without this file. It held cobra's textbook model, under other names."""
    names = {reaction: f"R_{reaction.id}" for reaction in textbook.reactions}
    names[textbook.reactions.Biomass_Ecoli_core] += "_w_GAM"
    order = sorted(names, key=lambda r: (r.id != "PGK", r.id != "Biomass_Ecoli_core"))
    flux = {r: optlang_iface.Variable(names[r], *r.bounds) for r in order}
    balances = [
        optlang_iface.Constraint(
            symbolics.add([r.metabolites[m] * flux[r] for r in m.reactions]),
            lb=0,
            ub=0,
            name="M_" + m.id.replace("__", "_"),
        )
        for m in textbook.metabolites
    ]
    model = optlang_iface.Model(variables=flux.values(), constraints=balances)
    model.objective = optlang_iface.Objective(flux[order[1]])
    path = tmp_path_factory.mktemp("optlang") / "model.json"
    path.write_text(json.dumps(model.to_json()))
    return path


def test_the_suite_was_found():
    assert len(CASES) >= 70


@pytest.mark.parametrize(("suite", "name"), CASES)
def test_optlangs_suite(suite, name, request, monkeypatch, tmp_path):
    if any("TESTMODELPATH" in getattr(suite, n).__code__.co_names for n in ("setUp", name)):
        monkeypatch.setattr(upstream, "TESTMODELPATH", request.getfixturevalue("core_model"))
    if name == "test_optimize_milp":  # its file is missing too
        model = optlang_iface.Model(variables=[optlang_iface.Variable("n", type="integer")])
        (path := tmp_path / "milp.json").write_text(json.dumps(model.to_json()))
        monkeypatch.setattr(upstream, "TESTMILPMODELPATH", path)
    if name in NEED_INTEGERS:
        with pytest.raises(ValueError, match=r"only linear programs.* is (integer|binary)"):
            suite(name).debug()
    else:
        suite(name).debug()
