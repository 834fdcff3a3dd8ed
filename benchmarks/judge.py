"""Judges answers with NumPy alone. It shares no code with the solver or with its `verify`."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from contenders import Answer, Arrays

RIGHT = 1e-6  # an answer is right, or proved, at this error
COUNTED = 1e-4  # beyond this it is wrong, and its time is the limit
ROUND_OFF = 1e-13  # the share of a sum's terms that cancellation may leave


class Reference(NamedTuple):
    status: str
    objective: float  # NaN unless optimal


class Judgement(NamedTuple):
    """`error` is the distance from the reference; `proof_error` needs no reference."""

    error: float
    proof_error: float


def read_references(folder: Path) -> dict[str, Reference]:
    """From a reference.tsv in the folder, or in its parent with the folder's name as `set`."""
    for table in (folder / "reference.tsv", folder.resolve().parent / "reference.tsv"):
        if table.exists():
            with open(table, newline="", encoding="utf-8-sig") as file:
                rows = list(csv.DictReader(file, delimiter="\t"))
            return {
                row["name"]: Reference(row["status"], float(row["objective"] or "nan"))
                for row in rows
                if table.parent == folder or row.get("set") == folder.resolve().name
            }
    return {}


def judge(lp: Arrays, answers: list[Answer], reference: Reference | None) -> list[Judgement]:
    """Without a reference the best proved answer is one. Failing that, each stands on its proof."""
    proofs = [proof_error(lp, answer) for answer in answers]
    if reference is None and min(proofs) <= RIGHT:
        best = answers[int(np.argmin(proofs))]
        reference = Reference(best.status, math.nan if best.x is None else _objective(lp, best.x))
    return [
        Judgement(proof if reference is None else _error(lp, answer, reference), proof)
        for answer, proof in zip(answers, proofs, strict=True)
    ]


def proof_error(lp: Arrays, answer: Answer) -> float:
    """How far the vectors are from proving the status; infinite if there are none."""
    with np.errstate(all="ignore"):
        if answer.status == "optimal" and answer.x is not None and answer.y is not None:
            return _worst(_primal_error(lp, answer.x), _dual_error(lp, answer.x, answer.y))
        if answer.status == "infeasible" and answer.farkas is not None:
            return _farkas_error(lp, answer.farkas)
        if answer.status == "unbounded" and answer.x is not None and answer.ray is not None:
            return _worst(_primal_error(lp, answer.x), _ray_error(lp, answer.ray))
    lower, upper = _sides(lp)
    return 0.0 if answer.status == "infeasible" and (lower > upper).any() else math.inf


def _error(lp: Arrays, answer: Answer, reference: Reference) -> float:
    if answer.status != reference.status:
        return math.inf
    if answer.status != "optimal":
        return 0.0
    if answer.x is None:
        return math.inf
    miss = abs(_objective(lp, answer.x) - reference.objective) / (1 + abs(reference.objective))
    return _worst(miss, _primal_error(lp, answer.x))


def _objective(lp: Arrays, x: np.ndarray) -> float:
    return float(lp.c @ x + lp.offset)


def _sides(lp: Arrays) -> tuple[np.ndarray, np.ndarray]:
    return np.r_[lp.row_lower, lp.col_lower], np.r_[lp.row_upper, lp.col_upper]


def _worst(*errors: float | np.ndarray) -> float:
    worst = float(np.max(np.hstack([0.0, *errors])))
    return math.inf if math.isnan(worst) else worst


def _primal_error(lp: Arrays, x: np.ndarray) -> float:
    value, terms = np.r_[lp.A @ x, x], np.r_[abs(lp.A) @ abs(x), np.zeros(x.size)]
    nearest = np.clip(value, *_sides(lp))
    return _worst(abs(value - nearest) / (1 + abs(nearest) + terms))


def _dual_value(lp: Arrays, duals: np.ndarray) -> tuple[float, np.ndarray]:
    """The sum of each dual times the side that it faces, and the duals that face no side."""
    side = np.where(duals > 0, *_sides(lp))
    faces = np.isfinite(side)
    return float(duals[faces] @ side[faces]), abs(duals) * ~faces


def _dual_error(lp: Arrays, x: np.ndarray, y: np.ndarray) -> float:
    value, stray = _dual_value(lp, np.r_[y, lp.c - lp.A.T @ y])
    scale = np.r_[np.ones(y.size), 1 + abs(lp.c) + abs(lp.A).T @ abs(y)]
    objective = _objective(lp, x)
    return _worst(stray / scale, abs(objective - value - lp.offset) / (1 + abs(objective)))


def _farkas_error(lp: Arrays, y: np.ndarray) -> float:
    margin, stray = _dual_value(lp, np.r_[y, -(lp.A.T @ y)])
    noise = ROUND_OFF * np.r_[np.zeros(y.size), abs(lp.A).T @ abs(y)]
    return _worst(np.maximum(stray - noise, 0).sum() / margin) if margin > 0 else math.inf


def _ray_error(lp: Arrays, ray: np.ndarray) -> float:
    gain, move = -float(lp.c @ ray), np.r_[lp.A @ ray, ray]
    blocked = np.isfinite(np.where(move < 0, *_sides(lp)))
    return _worst(abs(move) * blocked / gain) if gain > 0 else math.inf
