import importlib.resources

import pytest


@pytest.fixture(scope="session")
def cobra():
    return pytest.importorskip("cobra", reason='needs cobra: pip install ".[cobra]"')


@pytest.fixture(scope="session")
def textbook(cobra):
    """The core of E. coli's metabolism, from cobra's own package, on GLPK. Change only copies."""
    model = cobra.io.read_sbml_model(importlib.resources.files(cobra) / "data/textbook.xml.gz")
    model.solver = "glpk"
    return model
