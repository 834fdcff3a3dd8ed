"""The script that draws the figures of docs/method.md, at a small size."""

import runpy
from pathlib import Path

import numpy as np

SCRIPT = Path(__file__).parents[2] / "examples" / "paper_figures.py"


def test_the_figures_are_drawn_and_short_step_grows_like_root_n(tmp_path):
    n, counts = runpy.run_path(SCRIPT)["main"](["--sizes", "3", "--folder", str(tmp_path)])
    for name in ("paper-run.png", "paper-growth.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
    exponent = np.polyfit(np.log(n), np.log(counts["short-step"]), 1)[0]
    assert 0.45 < exponent < 0.65
    assert counts["long-step"][-1] < counts["predictor-corrector"][-1] < counts["short-step"][0]
