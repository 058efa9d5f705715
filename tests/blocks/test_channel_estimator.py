import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, covertpcs, gr
from pytest import approx

from covertpcs import BadInput
from covertpcs.design import estimate_channel
from support.graphs import run


@pytest.mark.parametrize("items", [37, 100_000])
def test_each_length_of_symbols_gives_the_optimiser_a_robust_channel(items):
    rng, length = np.random.default_rng(6), 10_000
    known = np.exp(2j * np.pi * rng.random(3 * length + 5))
    known[length : 2 * length] = 0
    noise = rng.normal(0, 0.5**0.5, (2, 2 * len(known))).view(complex)
    streams = np.array([known, 30j * known + noise[0], 0.2 * known + noise[1]], np.complex64)

    graph, plans, channels = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    estimator, optimiser = covertpcs.channel_estimator(length, 0.02), covertpcs.optimiser()
    for port, stream in enumerate(streams):
        graph.connect(blocks.vector_source_c(stream.tolist()), (estimator, port))
    graph.msg_connect(estimator, "channel", optimiser, "channel")
    graph.msg_connect(estimator, "channel", channels, "store")
    graph.msg_connect(optimiser, "plan", plans, "store")
    del estimator
    gc.collect()
    run(graph, items)

    assert channels.num_messages() == 2
    last = streams[:, 2 * length : 3 * length]
    expected = estimate_channel(last[0], last[2])
    assert pmt.to_python(channels.get_message(1))["willie"]["gain"] == approx(expected.gain)
    link = covertpcs.plan_from_pmt(plans.get_message(1)).link
    assert link.bob_snr_db == approx(20 * np.log10(30), abs=0.2)
    assert link.worst_willie_snr_db == approx(expected.highest_snr_db(0.02))


@pytest.mark.parametrize("arguments", [(1, 0.1), (100, 0), (100, float("nan"))])
def test_bad_parameters_are_refused(arguments):
    with pytest.raises(BadInput):
        covertpcs.channel_estimator(*arguments)
