import numpy as np
import pytest
import sigmf

from covertpcs.errors import BadInput
from covertpcs.recordings import Annotation, open_recording, write_annotated, write_recording

SAMPLES = (np.arange(100) * (0.01 + 0.002j)).astype(np.complex64)
NOTES = (Annotation(5, 20, "on", "first"), Annotation(30, 40, "off"))


def test_the_sigmf_package_reads_what_is_written(tmp_path):
    path = write_recording(
        tmp_path / "a.b",
        iter(np.split(SAMPLES, 4)),
        2e6,
        frequency_hz=1e9,
        annotations=NOTES[::-1],
        fields={"covertpcs:uses": 7},
    )
    theirs = sigmf.fromfile(str(path))
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples(), SAMPLES)
    ours = open_recording(tmp_path / "a.b.sigmf-data")
    assert (ours.sample_rate_hz, ours.frequency_hz, ours.annotations) == (2e6, 1e9, NOTES)
    assert ours.fields["covertpcs:uses"] == 7


def test_a_failed_write_changes_nothing(tmp_path):
    path = write_recording(tmp_path / "a.sigmf-meta", SAMPLES, None)
    with pytest.raises(BadInput, match="NaN"):
        write_recording(path, [SAMPLES, SAMPLES * np.nan], 1.0)
    np.testing.assert_array_equal(open_recording(path).read(), SAMPLES)
    assert len(list(tmp_path.iterdir())) == 2


def test_annotating_never_touches_an_input(tmp_path):
    SAMPLES.tofile(tmp_path / "linked.cf32")
    np.save(tmp_path / "copied.npy", 2 * SAMPLES)
    for name, gain in [("linked.cf32", 1), ("copied.npy", 2), ("linked.cf32", 1)]:
        path = write_annotated(tmp_path / "out", open_recording(tmp_path / name).part(3, 50), NOTES)
        theirs = sigmf.fromfile(str(path))
        theirs.validate()
        np.testing.assert_array_equal(theirs.read_samples(), gain * SAMPLES)
        assert open_recording(path).annotations == NOTES
    with pytest.raises(BadInput, match="is an input"):
        write_annotated(path, open_recording(path), ())
    write_recording(tmp_path / "out", SAMPLES[:3], None)
    assert (tmp_path / "linked.cf32").read_bytes() == SAMPLES.tobytes()
