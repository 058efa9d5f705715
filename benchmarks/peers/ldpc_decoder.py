"""Prints the message bits a second at which PyPI's `ldpc` decodes the frames in an .npz file.

It gets its quickest setting that decodes them all: of its two schedules, and three check rules.
"""

import sys
import time

import numpy as np
from ldpc import BpDecoder
from scipy.sparse import csr_matrix

frames = np.load(sys.argv[1])
checks = csr_matrix((np.ones(len(frames["rows"]), np.uint8), (frames["rows"], frames["columns"])))
llrs, messages = frames["llrs"].astype(float), frames["messages"]
guesses, doubts = (llrs < 0).astype(np.uint8), 1 / (1 + np.exp(abs(llrs)))


def rate(schedule: str, method: str, scale: float) -> float:
    decoder = BpDecoder(
        checks,
        error_rate=0.1,
        max_iter=60,
        bp_method=method,
        ms_scaling_factor=scale,
        schedule=schedule,
        input_vector_type="received_vector",
    )
    seconds = 0.0
    for guess, doubt, message in zip(guesses, doubts, messages, strict=True):
        decoder.update_channel_probs(doubt)
        start = time.process_time()
        decoded = decoder.decode(guess)
        seconds += time.process_time() - start
        if not np.array_equal(decoded[: len(message)], message):
            return 0
    return messages.size / seconds


RULES = [("product_sum", 1.0), ("minimum_sum", 0.75), ("minimum_sum", 0.85)]
print(max(rate(schedule, *rule) for schedule in ("parallel", "serial") for rule in RULES))
