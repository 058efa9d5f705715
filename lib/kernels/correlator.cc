#include <covertpcs/correlator.h>

#include "correlation.h"

#include <cmath>
#include <stdexcept>

namespace covertpcs {

Correlator::Correlator(size_t length, size_t size, size_t bins)
    : d_length(length), d_size(size), d_bins(bins)
{
    if (size > 1 << 20 || (size & (size - 1)) != 0 || bins == 0 || bins % 16 != 0 || bins > size)
        throw std::invalid_argument("the size is a power of two, and the bins a multiple of 16");
    if (length == 0 || length >= size)
        throw std::invalid_argument("a pattern must be shorter than a block");
    for (size_t k = 0; k < size; ++k) {
        d_twiddles.emplace_back(std::polar(1.0, 2 * M_PI * double(k) / double(size)));
        d_reversed.push_back(k ? uint32_t(d_reversed[k / 2] / 2 + k % 2 * size / 2) : 0);
    }
}

/// What turns each lag's squared correlation into a coefficient, in bit-reversed order.
std::vector<float> Correlator::weights(const std::complex<float>* block) const
{
    std::vector<double> totals(d_size + 1);
    for (size_t k = 0; k < d_size; ++k)
        totals[k + 1] =
            totals[k] + block[k].real() * block[k].real() + block[k].imag() * block[k].imag();
    // The floor keeps the FFT's rounding from passing for a match in silence.
    const double floor = 1e-9 * totals.back() + 1e-15;
    const float scale = 1 / (float(d_length) * float(d_size) * float(d_size));
    std::vector<float> result(d_size);
    for (size_t lag = 0; lag < d_size - d_length; ++lag)
        result[d_reversed[lag]] = scale / float(totals[lag + d_length] - totals[lag] + floor);
    return result;
}

std::vector<Correlator::Peak> Correlator::peaks(const std::complex<float>* block,
                                                const std::complex<float>* spectrum,
                                                const std::complex<float>* pattern_spectra,
                                                size_t patterns) const
{
    std::vector<float> re(d_size + d_bins), im(d_size + d_bins);
    for (size_t k = 0; k < re.size(); ++k) {
        const std::complex<float> value = spectrum[(k + d_size - d_bins / 2) & (d_size - 1)];
        re[k] = value.real(), im[k] = value.imag();
    }
    const std::vector<float> reordered = weights(block);

    struct alignas(64) Slot {
        float lanes[32];
    };
    thread_local std::vector<Slot> scratch; // Kept, since fresh pages cost more than the FFT.
    scratch.resize(std::max(scratch.size(), d_size));
    const Correlation task{d_size,           d_bins,
                           re.data(),        im.data(),
                           reordered.data(), reinterpret_cast<const float*>(d_twiddles.data()),
                           scratch.data()};

    std::vector<Peak> found;
    for (size_t p = 0; p < patterns; ++p) {
        const auto* pattern = reinterpret_cast<const float*>(pattern_spectra + p * d_size);
        found.push_back(dispatch([&](auto isa) { return correlation_peak<isa>(task, pattern); }));
        found.back().lag = d_reversed[found.back().lag];
    }
    return found;
}

} // namespace covertpcs
