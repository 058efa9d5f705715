import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, covertpcs, gr

from support.graphs import run


def measure(bob_snr_db=25, uses=200, windows=12_000, amplitude=1.0, items=100_000_000):
    """Alice's signal is multiplied by `amplitude` behind the backs of the plan and the meters."""
    graph, reports = gr.top_block(), blocks.message_debug()
    channel = covertpcs.channel(bob_snr_db, 0, uses, windows=windows)
    source, optimiser = covertpcs.shaping_source(), covertpcs.optimiser()
    meter, willie = covertpcs.rate_meter(), covertpcs.willie_sink(0.1, windows // 12, 4000)
    graph.msg_connect(channel, "channel", optimiser, "channel")
    graph.msg_connect(optimiser, "plan", source, "plan")
    graph.msg_connect(willie, "report", reports, "store")
    graph.connect(source, blocks.multiply_const_cc(amplitude), channel)
    graph.connect(source, (meter, 0))
    graph.connect((channel, 0), (meter, 1))
    graph.connect((channel, 1), (willie, 0))
    graph.connect((channel, 2), (willie, 1))
    run(graph, items)
    return optimiser.plan(), meter, willie, reports


def holds(estimate, value):
    return estimate.low <= value <= estimate.high


def test_the_meters_confirm_the_plan():
    plan, meter, willie, reports = measure()
    assert meter.rate_bits().value == pytest.approx(plan.rate_bits, abs=0.005)
    assert holds(willie.error_sum(), plan.predicted_error_sum)
    assert holds(willie.divergence_nats("d01"), plan.d01_nats)
    assert holds(willie.divergence_nats("d10"), plan.d10_nats)
    assert willie.verdict() == "covert"
    roc = willie.roc("energy")
    advantage = np.subtract(roc["detection"], roc["false_alarm"]).max()
    assert advantage == pytest.approx(1 - plan.predicted_error_sum, abs=0.01)

    last = pmt.to_python(reports.get_message(reports.num_messages() - 1))
    assert (reports.num_messages(), last["verdict"], last["windows"]) == (15, "covert", 11_000)
    assert last["likelihood_ratio"]["low"] == willie.error_sum().low


def test_ten_times_the_power_is_not_covert():
    _, _, willie, _ = measure(windows=6000, amplitude=10**0.5)
    assert willie.verdict() == "not covert"
    # 2 Q(1) at the best threshold; the plan's own threshold would give 0.49.
    assert willie.error_sum().high < 0.42


def test_few_windows_cannot_tell_and_a_new_epsilon_starts_afresh():
    _, _, willie, _ = measure(windows=100)
    assert (willie.verdict(), willie.report()["windows"]) == ("cannot tell", 92)
    willie.set_epsilon(0.5)
    assert (willie.verdict(), willie.divergence_nats()) == ("cannot tell", None)


@pytest.mark.parametrize("bob_snr_db", [7, 60])  # -20 and 33 dB at covert power.
def test_the_rate_is_right_at_both_ends(bob_snr_db):
    plan, meter, _, _ = measure(bob_snr_db, uses=10_000, windows=300)
    rate = meter.rate_bits()
    assert rate.value == pytest.approx(plan.rate_bits, rel=0.03 if bob_snr_db == 7 else 1e-3)
    assert holds(rate, plan.rate_bits) or bob_snr_db == 60


def test_the_results_are_the_same_for_any_buffer_size():
    (_, meter, willie, _), (_, small_meter, small_willie, _) = (
        measure(windows=60, items=n) for n in (10**8, 7)
    )
    assert small_meter.report() == pytest.approx(meter.report(), rel=1e-12)
    assert small_willie.report()["likelihood_ratio"] == willie.report()["likelihood_ratio"]


def test_blocks_that_nothing_references_survive_collection():
    def build():
        # One for each meter, since a message sink ends with its first source.
        graph, reports = gr.top_block(), [blocks.message_debug() for _ in range(2)]
        channel, source = covertpcs.channel(30, 0, 100, windows=50), covertpcs.shaping_source()
        optimiser, meter, willie = (
            covertpcs.optimiser(),
            covertpcs.rate_meter(),
            covertpcs.willie_sink(),
        )
        graph.msg_connect(channel, "channel", optimiser, "channel")
        graph.msg_connect(optimiser, "plan", source, "plan")
        graph.connect(source, channel, (meter, 1))
        graph.connect(source, (meter, 0))
        for port in (0, 1):
            graph.connect((channel, port + 1), (willie, port))
        for block, store in zip((meter, willie), reports, strict=True):
            graph.msg_connect(block, "report", store, "store")
        return graph, reports

    graph, reports = build()
    gc.collect()
    run(graph)
    assert [store.num_messages() for store in reports] == [6, 6]
