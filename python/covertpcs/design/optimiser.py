"""Finds the plan that carries the most for a link."""

import math
from dataclasses import dataclass

import numpy as np

from covertpcs._kernels.design import Rung
from covertpcs.design import paper
from covertpcs.design.link import Link
from covertpcs.design.plan import SCALES, Plan
from covertpcs.design.problem import CONSTRAINTS, OBJECTIVES, Problem
from covertpcs.design.tight import tightest
from covertpcs.errors import BadInput, Infeasible, require_choice

METHODS = ("newton", *paper.METHODS)
FOLLOW_RANGE_DB = 1.5
"""How far a link may drift from the last whole search over the scale before the next one."""


@dataclass
class _Trail:
    """What a later call needs in order to follow a plan's peaks."""

    kind: tuple[object, ...]
    searched_at_db: tuple[float, ...]
    peaks: list[Rung]


def optimise(
    link: Link,
    *,
    uniform: bool = False,
    constraint: str = "exact",
    objective: str = "exact",
    scale: str = "free",
    method: str = "newton",
    tight: bool = False,
    start: Plan | None = None,
) -> Plan:
    """The probabilities and scale with the highest rate, within the power and the budget.

    uniform: keep the probabilities equal, and choose only the power.
    constraint: hold the `exact` divergence to the budget, or the paper's `bound` on it.
    objective: maximise the `exact` rate, or the paper's `upper` or `lower` bound on it.
    scale: `free`, or `fixed` at mean energy 1 when equiprobable.
    method: `newton`, or the paper's `gradient-projection` or `frank-wolfe`.
    tight: spend until the best detector's error sum is 1 - epsilon, past Pinsker's budget.
    start: an earlier result. If its link is close to this one, the answer comes sooner.

    Raises BadInput, or Infeasible if nothing meets the limits.
    """
    if not isinstance(link, Link):
        raise BadInput(f"optimise needs a Link, not {link!r}")
    if not (start is None or isinstance(start, Plan)):
        raise BadInput(f"start must be a Plan, not {start!r}")
    for name, flag in (("uniform", uniform), ("tight", tight)):
        if flag not in (False, True):
            raise BadInput(f"{name} must be true or false, not {flag!r}")
    constraint = require_choice("constraint", constraint, CONSTRAINTS)
    objective = require_choice("objective", objective, OBJECTIVES)
    scale = require_choice("scale", scale, SCALES)
    method = require_choice("method", method, METHODS)
    if tight and constraint == "bound":
        raise BadInput(
            "tight goes past the exact constraint, so it cannot keep the bound: drop one"
        )

    def design(budget: float, method: str) -> Plan:
        problem = Problem.of(link, objective, constraint, budget)
        trail = None
        history: list[float] = []
        if scale == "fixed":
            log_gain, weights = 0.0, _fixed_weights(problem, uniform)
        elif uniform:
            rung = problem.search().equiprobable()
            log_gain, weights = rung.log_gain, rung.weights
        else:
            trail = _search(problem, vars(start).get("_trail") if start else None)
            log_gain, weights = trail.peaks[0].log_gain, trail.peaks[0].weights
        geometry = problem.geometry
        if uniform:
            p = np.full(len(geometry.points), 1 / len(geometry.points))
        elif method == "newton":
            p = geometry.probabilities(weights)
        else:
            p, history = paper.solve(method, problem, math.exp(log_gain), weights)
        return Plan._unchecked(
            geometry.points * math.exp(log_gain / 2),
            p,
            link=link,
            constraint=constraint,
            scale=scale,
            tight=bool(tight),
            history=tuple(history),
            _trail=trail,
        )

    return tightest(link, design, method) if tight else design(link.budget_nats, method)


def _search(problem: Problem, trail: _Trail | None) -> _Trail:
    link = problem.link
    kind = (link.constellation, link.peak_amplitude, problem.loss, problem.spending)
    here = (link.bob_snr_db, link.worst_willie_snr_db, 10 * math.log10(problem.limit))
    if trail and trail.kind == kind and math.dist(here, trail.searched_at_db) < FOLLOW_RANGE_DB:
        return _Trail(kind, trail.searched_at_db, problem.search().follow(trail.peaks))
    return _Trail(kind, here, problem.search().search())


def _fixed_weights(problem: Problem, uniform: bool) -> np.ndarray:
    link, peak = problem.link, problem.geometry.peak_amplitude
    if link.peak_amplitude is not None and link.peak_amplitude < peak * (1 - 1e-12):
        raise Infeasible(
            f"the fixed grid reaches amplitude {peak:.4g}, past the limit of "
            f"{link.peak_amplitude:g}. Use the free scale, or raise the limit"
        )
    if (weights := _weights_on_grid(problem, uniform, link.worst_willie_snr)) is not None:
        return weights
    quiet, loud = -300.0, link.worst_willie_snr_db
    while loud - quiet > 0.005:
        middle = (quiet + loud) / 2
        if _weights_on_grid(problem, uniform, 10 ** (middle / 10)) is None:
            loud = middle
        else:
            quiet = middle
    most_db = math.floor(100 * (quiet - link.worst_willie_snr_db + link.willie_snr_db)) / 100
    raise Infeasible(
        f"the fixed grid is too loud for this Willie: {'equal' if uniform else 'all'} "
        f"probabilities break the budget. Use the free scale (--scale free), or a larger epsilon "
        f"or fewer uses; as it is, Willie's SNR would have to be {most_db:.2f} dB or less"
    )


def _weights_on_grid(problem: Problem, uniform: bool, willie_snr: float) -> np.ndarray | None:
    search = problem.search(willie_snr)
    if not uniform and (rung := search.at(0.0)).solved:
        return rung.weights
    rung = search.equiprobable()
    return rung.weights if rung.log_gain > -1e-9 else None
