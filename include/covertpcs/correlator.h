#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace covertpcs {

/// Circular correlation of a block with a pattern, at every lag and at adjacent frequencies.
class Correlator
{
public:
    struct Peak {
        uint32_t lag, bin;
        float score;
    };

    /// `size` is a power of two, and `bins` a multiple of 16 that is no larger.
    Correlator(size_t size, size_t bins);

    size_t size() const { return d_size; }

    /// For each of `patterns` spectra P, the lag and bin with the highest score, which is
    /// weights[lag] |sum over k of X[k + bin - bins / 2] conj(P[k]) exp(2 pi j k lag / size)|^2.
    std::vector<Peak> peaks(const std::complex<float>* spectrum, const float* weights,
                            const std::complex<float>* pattern_spectra, size_t patterns) const;

private:
    size_t d_size, d_bins;
    std::vector<std::complex<float>> d_twiddles;
    std::vector<uint32_t> d_reversed;
};

} // namespace covertpcs
