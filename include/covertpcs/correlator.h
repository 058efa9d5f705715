#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace covertpcs {

/// Correlation of a block with patterns, at each lag that fits and at adjacent frequencies.
class Correlator
{
public:
    struct Peak {
        uint32_t lag, bin;
        float score;
    };

    /// Patterns have `length` symbols of energy 1, and blocks `size`: a power of two.
    /// `bins` is a multiple of 16, and bin b is the frequency (b - bins / 2) / size.
    Correlator(size_t length, size_t size, size_t bins);

    size_t size() const { return d_size; }

    /// For each pattern, the lag below size - length and the bin with the highest score: the
    /// squared correlation coefficient. The spectra are DFTs of `size` points.
    std::vector<Peak> peaks(const std::complex<float>* block, const std::complex<float>* spectrum,
                            const std::complex<float>* pattern_spectra, size_t patterns) const;

private:
    std::vector<float> weights(const std::complex<float>* block) const;

    size_t d_length, d_size, d_bins;
    std::vector<std::complex<float>> d_twiddles;
    std::vector<uint32_t> d_reversed;
};

} // namespace covertpcs
