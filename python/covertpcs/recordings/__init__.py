"""Reading captures as people have them, and writing SigMF. Samples are streamed as complex64."""

from covertpcs.recordings.opening import open_recording
from covertpcs.recordings.recording import Annotation, Recording
from covertpcs.recordings.writing import sigmf_paths, write_annotated, write_recording

__all__ = [
    "Annotation",
    "Recording",
    "open_recording",
    "sigmf_paths",
    "write_annotated",
    "write_recording",
]
