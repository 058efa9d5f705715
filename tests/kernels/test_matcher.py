import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covertpcs._kernels.matcher import MAX_LENGTH, Matcher

compositions = st.lists(
    st.one_of(st.integers(0, 3), st.integers(0, 300)), min_size=1, max_size=40
).filter(sum)


def log2_multinomial(counts):
    return math.log2(math.factorial(sum(counts)) // math.prod(map(math.factorial, counts)))


def specified_match(counts, bits):
    """The matcher as the manual specifies it, in unbounded integers."""
    counts, digits = list(counts), itertools.chain(bits, itertools.repeat(0))

    def shift_in(value, count):
        for bit in itertools.islice(digits, count):
            value = 2 * value + int(bit)
        return value

    width, offset, symbols = 1 << 62, shift_in(0, 62), []
    for left in range(sum(counts), 0, -1):
        share = (width * ((2**64 - 1) // left) >> 64) + 2
        symbol = 0
        while offset >= counts[symbol] * share:
            offset -= counts[symbol] * share
            symbol += 1
        width = counts[symbol] * share
        counts[symbol] -= 1
        symbols.append(symbol)
        if width < 1 << 46:
            width, offset = width << 16, shift_in(offset, 16)
    return symbols


def round_trip(counts, bits, blocks):
    matcher = Matcher(counts)
    symbols = matcher.match(np.packbits(bits), blocks)
    for block in symbols.reshape(blocks, -1):
        assert np.bincount(block, minlength=len(counts)).tolist() == list(counts)
    data, valid = matcher.dematch(symbols)
    assert valid.all()
    assert np.array_equal(data, np.packbits(bits))
    return symbols


@given(compositions, st.integers(0, 2**32), st.sampled_from([0, 0.02, 0.5, 0.98, 1]))
def test_any_data_comes_back_through_the_specified_symbols(counts, seed, density):
    size = Matcher(counts).bits
    bits = np.random.default_rng(seed).random(3 * size) < density
    symbols = round_trip(counts, bits, 3)
    assert symbols[: sum(counts)].tolist() == specified_match(counts, bits[:size])


@given(compositions)
def test_a_block_loses_about_one_bit_at_most(counts):
    assert 0 <= log2_multinomial(counts) - Matcher(counts).bits < 1.002


@pytest.mark.parametrize(
    "counts", [[MAX_LENGTH], [MAX_LENGTH - 1, 1], [16000, 9000, 5000, 2767], [31] * 1024]
)
@pytest.mark.parametrize("density", [0, 0.5, 1])
def test_the_largest_blocks(counts, density):
    size = Matcher(counts).bits
    assert 0 <= log2_multinomial(counts) - size < 1.002
    round_trip(counts, np.random.default_rng(0).random(size) < density, 1)


@pytest.mark.parametrize("counts", [[3, 2, 1], [2, 1, 1, 0, 1]])
def test_exactly_the_matchers_own_sequences_are_valid(counts):
    matcher = Matcher(counts)
    every = np.array(list(itertools.product(range(len(counts) + 1), repeat=sum(counts))))
    _, valid = matcher.dematch(every)
    inputs = itertools.product([0, 1], repeat=matcher.bits)
    assert every[valid].tolist() == [specified_match(counts, bits) for bits in inputs]


@pytest.mark.parametrize("counts", [[], [0], [MAX_LENGTH, 1], [1] * 1025, [2**32 - 1, 2]])
def test_impossible_compositions_are_refused(counts):
    with pytest.raises(ValueError, match="composition"):
        Matcher(counts)


def test_short_input_is_refused():
    with pytest.raises(ValueError, match="too little data"):
        Matcher([50, 50]).match(np.zeros(3, np.uint8), 1)
    with pytest.raises(ValueError, match="whole number of blocks"):
        Matcher([50, 50]).dematch(np.zeros(99, np.uint16))
