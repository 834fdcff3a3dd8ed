"""Judges answers with NumPy alone. It shares no code with the solver or with its `verify`."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from contenders import Answer, Arrays

RIGHT = 1e-6  # an answer is right, or proved, at this error
COUNTED = 1e-4  # beyond this it is wrong, and its time is the limit
ROUND_OFF = 4e-15  # of a sum's terms: all that their size can excuse in a proof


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
    lp = lp._replace(A=lp.A.astype(np.longdouble))  # so that sums add no round-off of their own
    with np.errstate(all="ignore"):
        if answer.status == "optimal" and answer.x is not None and answer.y is not None:
            return _worst(_primal_error(lp, answer.x), _dual_error(lp, answer))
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
    # The peers promise less than we do, and the reference already vouches for the objective.
    return _worst(miss, _primal_error(lp, answer.x, RIGHT))


def _objective(lp: Arrays, x: np.ndarray) -> float:
    x = x.astype(np.longdouble)
    return float((lp.c + _bend(lp, x)[0] / 2) @ x + lp.offset)


def _bend(lp: Arrays, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Px, and the sizes of its terms."""
    if lp.P is None:
        return np.zeros_like(x), np.zeros_like(x)
    return lp.P @ x.astype(np.longdouble), abs(lp.P) @ abs(x)


def _sides(lp: Arrays) -> tuple[np.ndarray, np.ndarray]:
    return np.r_[lp.row_lower, lp.col_lower], np.r_[lp.row_upper, lp.col_upper]


def _worst(*errors: float | np.ndarray) -> float:
    worst = float(np.max(np.hstack([0.0, *errors])))
    return math.inf if math.isnan(worst) else worst


def _primal_error(lp: Arrays, x: np.ndarray, excused: float = ROUND_OFF) -> float:
    value, terms = np.r_[lp.A @ x, x], np.r_[abs(lp.A) @ abs(x), abs(x)]
    nearest = np.clip(value, *_sides(lp))
    return _worst((abs(value - nearest) - excused * terms) / (1 + abs(nearest)))


def _beyond_round_off(values: np.ndarray, terms: np.ndarray) -> np.ndarray:
    return np.where(abs(values) <= ROUND_OFF * terms, 0, values)


def _duals(
    lp: Arrays, c: np.ndarray, y: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """y and z, the sides that they face or else 0, and the sizes of those that face no side."""
    duals = np.r_[y, _beyond_round_off(c - lp.A.T @ y, terms)]
    side = np.where(duals > 0, *_sides(lp))
    return duals, np.where(np.isinf(side), 0, side), abs(duals) * np.isinf(side)


def _dual_error(lp: Arrays, answer: Answer) -> float:
    x, y = answer.x, answer.y
    bend, terms = _bend(lp, x)
    slopes, terms = lp.c + bend, terms + abs(lp.c) + abs(lp.A).T @ abs(y)
    duals, side, stray = _duals(lp, slopes, y, terms)
    excused = 2 * ROUND_OFF * (terms @ abs(x)) + answer.miss * (abs(duals) @ (1 + abs(side)))
    gap = (abs(slopes.astype(np.longdouble) @ x - duals @ side) - excused) / (
        1 + abs(_objective(lp, x))
    )
    return _worst(stray - ROUND_OFF * np.r_[abs(y), terms], gap)


def _farkas_error(lp: Arrays, y: np.ndarray) -> float:
    duals, side, stray = _duals(lp, np.zeros_like(lp.c), y, abs(lp.A).T @ abs(y))
    return _worst(stray.sum() / margin) if (margin := duals @ side) > 0 else math.inf


def _ray_error(lp: Arrays, ray: np.ndarray) -> float:
    gain = -lp.c.astype(np.longdouble) @ ray
    move = np.r_[_beyond_round_off(lp.A @ ray, abs(lp.A) @ abs(ray)), ray]
    blocked = np.isfinite(np.where(move < 0, *_sides(lp)))
    bent = abs(_beyond_round_off(*_bend(lp, ray))).sum()
    return _worst((abs(move) @ blocked + bent) / gain) if gain > 0 else math.inf
