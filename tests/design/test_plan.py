import json
import pickle
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from covertpcs import BadInput, Link, Plan, optimise

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=6,
)
SMALL = optimise(Link("bpsk"))


@pytest.mark.parametrize("link", [Link(), Link([0, 1, 2j], willie_outage=0.1, peak_amplitude=2)])
@pytest.mark.parametrize("tight", [False, True])
def test_a_plan_survives_json_and_pickle(link, tight):
    plan = optimise(link, tight=tight)
    for copy in (
        Plan.from_json(json.loads(json.dumps(plan.to_json()))),
        pickle.loads(pickle.dumps(plan)),
    ):
        assert copy == plan
        assert hash(copy) == hash(plan)
        assert copy.to_json() == plan.to_json()
    assert plan != replace(plan, points=plan.points / 2)


@pytest.mark.parametrize("tight", [False, True])
def test_an_edited_plan_cannot_hide_what_it_spends(tight):
    record = optimise(Link(), tight=tight).to_json()
    record["points"] = [[2 * re, 2 * im] for re, im in record["points"]]
    record["budget_nats"] = 1.0
    plan = Plan.from_json(record)
    assert plan.d01_nats == approx(16 * record["d01_nats"], 0.02)
    assert plan.budget_nats == 2 * 0.1**2 / 10_000
    assert plan.predicted_error_sum < 0.9


def test_a_plan_cannot_be_changed():
    for plan in (SMALL, replace(SMALL)):
        with pytest.raises(ValueError, match="read-only"):
            plan.points[0] = 5


def test_silence():
    plan = Plan.silent(Link())
    assert (plan.power, plan.rate_bits, plan.d01_nats, plan.d10_nats, plan.gap_bits) == (0,) * 5
    assert plan.predicted_error_sum == 1


def test_a_stored_plan_opens_no_file(tmp_path):
    (tmp_path / "points.csv").write_text("1,0\n-1,0\n")
    record = SMALL.to_json()
    record["link"]["constellation"] = str(tmp_path / "points.csv")
    with pytest.raises(BadInput, match="unknown constellation"):
        Plan.from_json(record)


@given(st.sampled_from([*SMALL.to_json(False), *SMALL.link.to_json()]), VALUES)
def test_a_damaged_record_is_read_or_refused(key, value):
    record = SMALL.to_json(False)
    (record if key in record else record["link"])[key] = value
    with suppress(BadInput):
        json.dumps(Plan.from_json(record).to_json(), allow_nan=False)
