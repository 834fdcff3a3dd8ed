"""Run every code block of the manual, and follow its links.

A page's `python` blocks run as one script, and its `sh` blocks one by one, in a temporary folder.
It holds copies of examples/ and benchmarks/, and DFIPM_TEST_DATA names a tiny stand-in for the
public LPs. A `text` block is output, which is compared if Python printed it. Any other kind fails.
The line above an `sh` block may be:

    <!-- CI step: NAME -->        it installs or tests, so .ci/run must run it instead
    <!-- tested with: FLAGS -->   it is long, so these flags are added to its last command
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pytest
from markdown_it import MarkdownIt

import dfipm_backend

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", "benchmarks/README.md"]
PAGES += sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md"))
TINY_LP = "NAME tiny\nROWS\n N cost\n G need\nCOLUMNS\n x cost 2 need 1\n y cost 3 need 1\n"
TINY_LP += "RHS\n rhs need 4\nBOUNDS\n UP bnd x 3\nENDATA\n"
MARKS = {"docs/cobra.md": pytest.mark.skip(reason="needs cobra; tests/optlang_iface runs it")}
each_page = pytest.mark.parametrize("page", PAGES)


class Block(NamedTuple):
    language: str
    code: str
    line: int
    step: str | None
    flags: str | None
    output: str = ""


def parse(text):
    return MarkdownIt("commonmark").enable("table").parse(text)


def blocks(text):
    lines = ["", *text.splitlines()]
    for token in parse(text):
        if token.type in ("fence", "code_block"):
            above = lines[token.map[0]]
            notes = dict(re.findall(r"^<!-- (CI step|tested with): (.+) -->$", above))
            step, flags = notes.get("CI step"), notes.get("tested with")
            yield Block(token.info, token.content, token.map[0] + 1, step, flags)


def with_outputs(text):
    for block, after in pairwise([*blocks(text), None]):
        is_next = after and after.line == block.line + block.code.count("\n") + 3
        yield block._replace(output=after.code) if is_next and after.language == "text" else block


def read(page):
    return (ROOT / page).read_text("utf-8")


def uncovered(page, text):
    """The lines of the blocks that neither this file nor .ci/run would run."""
    steps = re.findall(r"^ *step (\S+) (\S+)$", read(".ci/run"), re.MULTILINE)
    return [
        block.line
        for block in blocks(text)
        if block.language not in ("python", "sh", "text")
        or (block.step and (block.language != "sh" or (page, block.step) not in steps))
    ]


def anchors(text):
    tokens = parse(text)
    titles = (tokens[k + 1].content for k, t in enumerate(tokens) if t.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page, text):
    inline = (child for token in parse(text) for child in token.children or ())
    for link in (token.attrs.get("href") or token.attrs.get("src") for token in inline):
        if link and not re.match(r"[a-z]+:", link):
            name, _, anchor = link.partition("#")
            target = (ROOT / page).parent / name if name else ROOT / page
            if not target.exists() or (anchor and anchor not in anchors(read(target))):
                yield link


@pytest.fixture
def run(tmp_path):
    """Runs a command in a page's folder, on this interpreter and this copy of the package."""
    for name in ("benchmarks", "examples"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "docs").mkdir()
    for collection in ("netlib", "infeasible", "unbounded", "large", "hard"):
        (folder := tmp_path / "data" / "lp" / collection).mkdir(parents=True)
        (folder / "tiny.mps").write_text(TINY_LP)
    environment = os.environ | {
        "DFIPM_TEST_DATA": str(tmp_path / "data"),
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
        "PYTHONPATH": str(Path(dfipm_backend.__file__).parents[1]),
        "PYTHONUTF8": "1",
    }

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, f"{shlex.join(command)}\n{done.stdout}{done.stderr}"
        return done.stdout

    return run


def pages_with(language):
    """Run a test on each page that has such blocks for it, as `chosen`."""
    found = {
        page: [b for b in with_outputs(read(page)) if b.language == language and not b.step]
        for page in PAGES
    }
    cases = [
        pytest.param(chosen, id=page, marks=MARKS.get(page, ()))
        for page, chosen in found.items()
        if chosen
    ]
    return pytest.mark.parametrize("chosen", cases)


@pages_with("python")
def test_python_blocks(chosen, run, tmp_path):
    script = ""
    for block in chosen:  # each on its own line of the page, for the traceback
        script += "\n" * (block.line - script.count("\n")) + block.code
    (tmp_path / "page.py").write_text(script, "utf-8")
    printed = " ".join(run(sys.executable, "page.py").split())
    assert [b.output for b in chosen if " ".join(b.output.split()) not in printed] == [], printed


@pytest.mark.skipif(sys.platform == "win32", reason="needs bash")
@pages_with("sh")
def test_sh_blocks(chosen, run):
    installed = shutil.which("dfipm", path=sysconfig.get_path("scripts"))
    if not installed and any(re.search(r"^(dfipm|pyomo) ", b.code, re.MULTILINE) for b in chosen):
        pytest.skip("install the package, for its command and its Pyomo entry point")
    for block in chosen:
        code = f"{block.code.rstrip()} {block.flags}" if block.flags else block.code
        run("bash", "-euo", "pipefail", "-c", code)


@each_page
def test_every_block_is_covered(page):
    assert uncovered(page, read(page)) == []


@each_page
def test_links_resolve(page):
    assert list(broken_links(page, read(page))) == []


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"]({page})" not in read("README.md")] == []


@pytest.mark.parametrize(
    "text",
    [
        "```bash\nls\n```",
        "```\nls\n```",
        "    ls",
        "- item\n  ~~~console\n  ls\n  ~~~",
        "<!-- CI step: absent -->\n```sh\nls\n```",
    ],
)
def test_a_block_that_nothing_runs_is_found(text):
    assert uncovered("README.md", text)


def test_a_broken_link_is_found():
    text = "[a](absent.md) [b](#absent) ![c](absent.png) [d](docs/python.md#options)"
    assert list(broken_links("README.md", text)) == ["absent.md", "#absent", "absent.png"]
