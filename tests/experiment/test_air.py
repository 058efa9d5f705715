import numpy as np
import pytest
from scipy.special import j0

from covertpcs import BadInput, modem
from covertpcs.experiment import Settings
from covertpcs.experiment.air.medium import Medium, Overflows
from covertpcs.experiment.air.path import Fading, Sampler, quantised
from covertpcs.experiment.air.standin import Emission
from covertpcs.experiment.radios import tags
from covertpcs.recordings import write_recording

CALM = {"fading": "none", "drops_per_s": 0, "frequency_offset_hz": 0}


def heard(samples, role="bob", alice=None, **air):
    medium = Medium(Settings().updated({"air": CALM | air, "alice": alice or {}}))
    emission = Emission(0, np.asarray(samples, np.complex64), len(samples), [])
    return medium.carry(emission, [role])[role].samples[32:]


def power(samples):
    return np.mean(np.abs(samples) ** 2)


def test_the_snr_is_that_of_the_interface():
    # Noise of variance full_power x sps / bob in each sample is Bob's channel.
    noise = power(heard(np.zeros(200_000), bob_snr_db=20))
    signal = power(heard(np.full(200_000, modem.FULL_POWER**0.5), bob_snr_db=20)) - noise
    assert 2 * signal / noise == pytest.approx(100, rel=4 / 200_000**0.5)


def test_a_tone_comes_out_with_both_offsets_in_any_chunks():
    tone, clock, offset, delay = 0.27, 150e-6, 0.01, 0.4
    samples = np.exp(2j * np.pi * tone * np.arange(60_000)).astype(np.complex64)
    sampler = Sampler(clock, delay, offset)
    out = np.concatenate([sampler.feed(part, 1) for part in np.split(samples, [3, 3, 500, 41_000])])
    times = np.arange(len(out)) / (1 + clock) - delay
    assert len(out) > 59_990
    assert np.abs(out - np.exp(2j * np.pi * (tone + offset) * times))[16:].max() < 2e-3


def test_fading_is_rayleigh_with_clarkes_correlation():
    random = np.random.default_rng(0)
    gains = np.array([Fading(1e-3, random).at(np.array([0, 200, 383])) for _ in range(3000)])
    assert np.mean(np.abs(gains[:, 0]) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.02)
    expected = j0(2e-3 * np.pi * np.array([0, 200, 383]))
    assert (gains * gains[:, :1].conj()).mean(axis=0) == pytest.approx(expected, abs=0.07)


def test_converters_have_their_bit_depth():
    codes = quantised(np.linspace(-2, 2, 999) * (1 + 1j), 3).real
    assert sorted(set(codes)) == list(np.arange(-4, 4) / 4)
    assert set((heard(np.zeros(9000), adc_bits=8).real * 128) % 1) == {0}
    under_half_a_step = heard(np.full(9000, 0.003), alice={"dac_bits": 8})
    np.testing.assert_array_equal(under_half_a_step, heard(np.zeros(9000)))


def test_only_an_offset_oscillator_keeps_its_leakage_out():
    silence = np.zeros(50_000)
    noise = power(heard(silence, leakage_dbc=-200, alice={"lo_offset_hz": 0}))
    assert power(heard(silence, leakage_dbc=-25)) == pytest.approx(noise, rel=1e-3)
    leaking = heard(silence, leakage_dbc=-25, alice={"lo_offset_hz": 25e3})
    assert power(leaking) / noise - 1 == pytest.approx(10 ** (13 / 10) / 2, rel=0.02)
    assert np.fft.fftfreq(len(leaking))[np.argmax(abs(np.fft.fft(leaking)))] == pytest.approx(
        0.1, 1e-3
    )


def test_an_overflow_drops_samples_and_stamps_the_next():
    settings = Settings().updated({"air": {"drops_per_s": 50, "drop_samples": 700}})
    overflows, stamped = Overflows(settings, np.random.default_rng(1)), 0
    expected = None
    for part in np.arange(100_000).reshape(-1, 500):
        piece = overflows.apply(part)
        times = {i: tags.time_from_pmt(v, 250e3) for i, key, v in piece.tags if key == "rx_time"}
        assert len(piece.tags) == 3 * len(times)
        for index, value in enumerate(piece.samples):
            assert value == times.get(index, expected)
            assert index not in times or expected is None or value == expected + 700
            expected = value + 1
        stamped += len(times)
    assert 8 <= stamped <= 32


def test_a_capture_can_be_the_noise(tmp_path):
    random = np.random.default_rng(0)
    capture = 5 * (random.normal(size=(50_000, 2)) @ [1, 1j]) + 20
    path = str(write_recording(tmp_path / "noise", capture, None))
    samples, gaussian = heard(np.zeros(90_000), noise=path), heard(np.zeros(90_000))
    assert np.var(samples) == pytest.approx(power(gaussian), rel=0.05)
    assert abs(samples.mean()) ** 2 / np.var(samples) == pytest.approx(8, rel=0.05)
    for bad, cause in [("0:100", "4096 or more"), ("9", "START:STOP"), ("0:1e6", "past the end")]:
        with pytest.raises(BadInput, match=cause):
            heard(np.zeros(100), noise=path, noise_range=bad)
