import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, covertpcs, gr
from gnuradio.covertpcs._messages import from_pmt

from covertpcs import BadInput
from covertpcs.recordings import write_recording
from covertpcs.warden import calibrate
from support.graphs import run, tag
from support.receivers import receiver, tone, white

COUNT = 1 << 18


def watch(block, samples, tags=(), output=True):
    graph, sink, messages = gr.top_block(), blocks.vector_sink_f(), blocks.message_debug()
    graph.connect(blocks.vector_source_c(samples.tolist(), tags=list(tags)), block)
    if output:
        graph.connect(block, sink)
    graph.msg_connect(block, "report", messages, "store")
    gc.collect()
    run(graph)
    reports = [from_pmt(messages.get_message(i)) for i in range(messages.num_messages())]
    return np.array(sink.data()), reports


@pytest.mark.parametrize("output", [True, False])
def test_it_agrees_with_the_library(tmp_path, output):
    noise, capture = np.split(receiver("ramp", 0, 2 * COUNT), 2)
    capture[70_000:72_000] += tone(2000, 0.2, 2)
    expected = []
    findings = calibrate(noise).search(capture, watch=expected.append)

    block = covertpcs.warden(write_recording(tmp_path / "noise", noise, 1e6), span=COUNT)
    ratios, (report,) = watch(block, capture, output=output)
    if output:
        np.testing.assert_allclose(ratios, np.concatenate(expected), rtol=1e-5)
    assert (report["alarms"], report["windows"]) == (findings.alarms, findings.windows)
    assert report["latest"]["detections"] == findings.to_json()["detections"] != []
    for name, evidence in findings.evidence.items():
        assert report["latest"]["detectors"][name]["margin"] == pytest.approx(evidence.margin, 1e-4)


@pytest.mark.parametrize("count", [0, 100, 256, 1000, 300_001])
@pytest.mark.parametrize("output", [True, False])
def test_it_ends_on_part_of_a_window(count, output):
    rng = np.random.default_rng(0)
    block = covertpcs.warden(white(rng, 1 << 15), detectors=[])
    watch(block, white(rng, count), output=output)
    assert block.report()["windows"] == count // 256


def test_it_calibrates_on_the_start_of_the_stream_and_reads_to_the_end():
    stream = receiver("spurs", 1, 2 * COUNT + 2600)
    stream[-1000:] += white(np.random.default_rng(0), 1000, 4)
    block = covertpcs.warden(noise_samples=COUNT, span=COUNT // 2, detectors=["energy"])
    assert block.report() is None
    ratios, reports = watch(block, stream)
    assert len(ratios) == len(stream) // 256
    assert not ratios[: COUNT // 256].any()
    assert [(one["spans"], one["detected"]) for one in reports[:3]] == [
        (n, False) for n in range(3)
    ]
    final = block.report()
    assert (final["spans"], final["spans_detected"], final["calibration"]["ok"]) == (3, 1, True)
    assert final["latest"]["detections"][0]["start"] == pytest.approx(len(stream) - 1000, abs=256)


@pytest.mark.parametrize(
    ("snr", "slot", "covert"), [(0, 100, True), (0.5, 100, False), (0, 50, None)]
)
def test_tags_give_an_error_sum(snr, slot, covert):
    rng = np.random.default_rng(2)
    on = np.arange(3200) % 2
    stream = white(rng, 320_000) + white(rng, 320_000, snr) * np.repeat(on, 100)
    values = [pmt.PMT_F, pmt.PMT_T, pmt.intern("off"), pmt.from_long(1)]
    tags = [tag(100 * index, "alice", values[index % 4]) for index in range(len(on))]
    block = covertpcs.warden(white(rng, COUNT), detectors=[], slot=slot)
    watch(block, stream, tags)
    labelled = block.report()["labelled"]
    assert (labelled["covert"], labelled["on_slots"]) == (covert, 160_000 // slot)


@pytest.mark.parametrize(("value", "detected"), [(np.nan, True), (0, False)])
def test_a_broken_stream_neither_stops_it_nor_passes_unremarked(value, detected):
    block = covertpcs.warden(receiver("white", 3, 1 << 15), window=64, span=8192, slot=64)
    watch(block, np.full(8192, value, complex), [tag(0, "alice", pmt.PMT_T)])
    assert block.report()["detected"] == detected
    assert detected or "all zeros" in block.report()["latest"]["warnings"][0]


@pytest.mark.parametrize("options", [{"span": 3}, {"detectors": ["x"]}, {"noise": "absent.cu8"}])
def test_bad_arguments_fail_at_once(options):
    with pytest.raises(BadInput):
        covertpcs.warden(**options)
