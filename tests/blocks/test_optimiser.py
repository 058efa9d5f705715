import numpy as np
import pmt
import pytest
from gnuradio import blocks, covertpcs, gr
from hypothesis import given
from hypothesis import strategies as st

from covertpcs import BadInput, Link, optimise
from support.graphs import post, wait_until

CHANNEL = {"bob_snr_db": 12.0, "willie_snr_db": 0.0}


@pytest.fixture
def ask():
    """ask(optimiser, message) gives the plan that a running optimiser answers with."""
    running = {}

    def answer(optimiser, message):
        if optimiser not in running:
            running[optimiser] = gr.top_block(), blocks.message_debug()
            running[optimiser][0].msg_connect(optimiser, "plan", running[optimiser][1], "store")
            running[optimiser][0].start()
        store = running[optimiser][1]
        count = store.num_messages()
        post(optimiser, "channel", pmt.to_pmt(message))
        wait_until(lambda: store.num_messages() > count)
        return covertpcs.plan_from_pmt(store.get_message(count))

    yield answer
    for graph, _ in running.values():
        graph.stop()
        graph.wait()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"uniform": True},
        {"tight": True},
        {"constraint": "bound", "objective": "upper", "method": "frank-wolfe"},
    ],
)
def test_it_answers_with_the_librarys_plan(ask, options):
    optimiser = covertpcs.optimiser("qam16", uses=1, **options)
    assert (
        ask(optimiser, CHANNEL)
        == optimise(Link("qam16", 12, 0, uses=1), **options)
        == optimiser.plan()
    )


def test_settings_change_while_it_runs(ask):
    optimiser = covertpcs.optimiser(willie_uncertainty_db=1)
    before = ask(optimiser, CHANNEL)
    optimiser.set_epsilon(0.05)
    assert ask(optimiser, CHANNEL).power == pytest.approx(before.power / 2, rel=0.01)
    optimiser.configure(constellation=[1, -1, 1j])
    plan = ask(optimiser, CHANNEL | {"uses": 5, "willie_uncertainty_db": 2})
    assert (len(plan.points), plan.link.uses, plan.link.willie_uncertainty_db) == (3, 5, 3)


@pytest.mark.parametrize(
    "message",
    [
        None,
        3,
        "loud",
        (1, 2),
        {"bob_snr_db": 12.0},
        CHANNEL | {"willie_snr_db": np.nan},
        CHANNEL | {"bob_snr_db": "12"},
        CHANNEL | {"uses": -1},
        CHANNEL | {"willie_uncertainty_db": -3},
    ],
)
def test_a_bad_message_is_answered_with_silence_and_the_next_with_a_plan(ask, message):
    optimiser = covertpcs.optimiser()
    assert ask(optimiser, message).power == 0
    assert ask(optimiser, CHANNEL).power > 0


def test_an_infeasible_channel_is_logged_and_gets_silence(ask, capfd):
    assert ask(covertpcs.optimiser(scale="fixed"), CHANNEL).power == 0
    assert "too loud" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "settings", [{"epsilon": 2}, {"method": "magic"}, {"block_length": 3}, {"colour": 1}]
)
def test_a_bad_setting_is_refused_and_changes_nothing(ask, settings):
    optimiser = covertpcs.optimiser()
    before = ask(optimiser, CHANNEL)
    with pytest.raises(BadInput, match=next(iter(settings))):
        optimiser.configure(**settings)
    assert ask(optimiser, CHANNEL) == before


GOOD = covertpcs.plan_to_pmt(optimise(Link("qam4")))
KEYS = sorted(pmt.to_python(GOOD))
values = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**62), 2**62),
    st.floats(),
    st.text("abcqm146./"),
    st.lists(st.floats(), max_size=5),
)


@given(st.sampled_from(KEYS), values)
def test_a_damaged_plan_message_is_read_or_refused(key, value):
    try:
        plan = covertpcs.plan_from_pmt(pmt.dict_add(GOOD, pmt.intern(key), pmt.to_pmt(value)))
    except BadInput:
        return
    assert plan.probabilities.sum() == pytest.approx(1)
