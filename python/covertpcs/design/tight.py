"""Spends past Pinsker's budget, as far as the best detector allows."""

import math
from collections.abc import Callable

from covertpcs.design.link import Link
from covertpcs.design.plan import Plan
from covertpcs.errors import Infeasible

MARGIN = 5e-4
"""The fraction of epsilon that is left unspent, to cover the error of the computed error sum."""


def tightest(link: Link, design: Callable[[float, str], Plan], method: str) -> Plan:
    """The plan, from `design(budget, method)`, whose error sum is just above 1 - epsilon."""
    low, high = math.log(link.budget_nats), math.inf
    most = math.log(8.0)  # The solver's quadrature holds to here: one use at epsilon near 1.
    aim = _deflection(link.epsilon * (1 - 1.5 * MARGIN))
    at, best = low, link.budget_nats
    for attempt in range(60):
        try:
            plan = design(math.exp(at), "newton")
        except Infeasible:
            low, step = at, 0.5
        else:
            used = (1 - plan.predicted_error_sum) / link.epsilon
            if used > 1 - MARGIN:
                high = at
            else:
                low, best = at, math.exp(at)
                if used > 1 - 2 * MARGIN or plan.divergence_nats < 0.99 * best:
                    break
            step = min(2 * math.log(aim / _deflection(used * link.epsilon)), 2)
        if min(high, most) - low < 1e-5:
            break
        at = min(at + step, most)
        if not low < at < high or (attempt > 5 and high < math.inf):
            at = (low + high) / 2
    plan = design(best, method)
    # Another method ends on slightly different probabilities.
    while plan.predicted_error_sum < 1 - link.epsilon and best > link.budget_nats:
        best = max(best * (1 - 4 * MARGIN), link.budget_nats)
        plan = design(best, method)
    return plan


def _deflection(variation: float) -> float:
    """Roughly proportional to the square root of the divergence that gives this total variation."""
    return math.sqrt(-math.log1p(-(min(max(variation, 1e-12), 1 - 1e-12) ** 2)))
