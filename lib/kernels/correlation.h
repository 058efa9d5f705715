// The vectorised part of the correlator: one inverse FFT in each lane, for adjacent frequencies.
#pragma once

#include <covertpcs/correlator.h>
#include <covertpcs/isa.h>

namespace covertpcs {

struct Correlation {
    size_t size, bins;
    const float *re, *im;  ///< The block's spectrum, extended by `bins` values.
    const float* weights;  ///< In bit-reversed order, as is the peak's lag.
    const float* twiddles; ///< exp(2 pi j k / size), as pairs.
    void* scratch;         ///< 128 `size` bytes, aligned to 64.
};

template <Isa>
Correlator::Peak correlation_peak(const Correlation& block, const float* pattern_spectrum);

} // namespace covertpcs
