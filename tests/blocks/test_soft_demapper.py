import numpy as np
import pmt
import pytest
from gnuradio import blocks, covertpcs
from scipy.special import logsumexp

from covertpcs import Link, Plan, optimise
from support.graphs import tag, tags_of, through


def plain_llrs(plan, y, gain, noise_power):
    metric = np.log(plan.probabilities) - abs(y[:, None] - gain * plan.points) ** 2 / noise_power
    labels = np.arange(len(plan.points))
    masks = [(labels >> bit & 1) == 1 for bit in reversed(range(len(labels).bit_length() - 1))]
    return np.ravel([logsumexp(metric[:, ~m], 1) - logsumexp(metric[:, m], 1) for m in masks], "F")


@pytest.mark.parametrize("items", [1, 5, 100_000_000])
def test_llrs_follow_the_tagged_plans(items):
    first, second = optimise(Link("qam16", 60, -60, uses=300)), optimise(Link("qam8", 20, uses=40))
    y = (np.random.default_rng(0).normal(size=(400, 2)) @ [1, 1j]).astype(np.complex64)
    tags = [
        tag(5, "plan", covertpcs.plan_to_pmt(first)),
        tag(305, "plan", covertpcs.plan_to_pmt(Plan.silent(Link(uses=20)))),
        tag(325, "plan", covertpcs.plan_to_pmt(second)),
        tag(325, "channel_gain", pmt.from_complex(6 + 8j)),
    ]
    sink = through(covertpcs.soft_demapper(), y, tags, blocks.vector_sink_f(), items)
    assert sink.data()[:1200] == pytest.approx(
        plain_llrs(first, y[5:305], 1, 1e-6), rel=1e-5, abs=3
    )
    assert sink.data()[1200:] == pytest.approx(plain_llrs(second, y[325:365], 6 + 8j, 1), abs=1e-4)
    assert [found.offset for found in tags_of(sink, "plan")] == [0, 1200]
