"""Small flowgraph parts for the tests of the blocks."""

import threading
import time

import pmt
from gnuradio import blocks, covertpcs, gr


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def finish(block):
    """Tells a block that its messages have ended, as a finished neighbour would."""
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def run(graph, items=100_000_000, timeout_s=120):
    """Runs a flowgraph that must end by itself."""
    graph.start(items)
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(timeout_s)
    ended = not waiter.is_alive()
    graph.stop()
    waiter.join()
    assert ended, "the flowgraph did not end"


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def tag(offset, key, value):
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F}
    )


def tags_of(sink, key):
    return [found for found in sink.tags() if pmt.eq(found.key, pmt.intern(key))]


def closed_loop(channel, optimiser, source):
    """A flowgraph with the loop joined, and a sink on the source and on each channel output."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(4)]
    graph.msg_connect(channel, "channel", optimiser, "channel")
    graph.msg_connect(optimiser, "plan", source, "plan")
    graph.connect(source, channel)
    graph.connect(source, sinks[0])
    for port in range(3):
        graph.connect((channel, port), sinks[port + 1])
    return graph, sinks


def send(messages, data=None, seed=0, items=100_000_000):
    """The sink that holds what the shaping source sends for these plan messages."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = covertpcs.shaping_source(from_bytes=data is not None, seed=seed)
    if data is not None:
        graph.connect(blocks.vector_source_b(list(data)), source)
    graph.connect(source, sink)
    for message in messages:
        post(source, "plan", message)
    finish(source)
    run(graph, items)
    return sink


def through(block, samples, tags, sink, items=100_000_000):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(list(samples), tags=list(tags)), block, sink)
    run(graph, items)
    return sink
