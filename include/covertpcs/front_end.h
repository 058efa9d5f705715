// What the warden does to every sample: remove DC, filter, and limit impulses.
#pragma once

#include <complex>
#include <cstddef>

namespace covertpcs {

/// y[n] = sum_k taps[k] (x[n + order - k] - dc), shrunk where need be to |y[n]|^2 = limit.
///
/// Each window stands alone, so that its result depends on no other: `length` samples give
/// `length - order` outputs.
struct FrontEnd {
    static constexpr size_t most_order = 64;

    const std::complex<float>* taps; ///< order + 1 of them
    size_t order;
    std::complex<float> dc;
    float limit;

    /// The mean |y|^2 of each window. Wandering DC is left out by subtracting `mean_weight`
    /// times the power of the window's own mean, in which limited samples count as zero.
    void energies(const std::complex<float>* in, size_t windows, size_t length, double mean_weight,
                  double* out) const;

    /// Writes `length` samples for each window: its outputs, then `order` zeros.
    void condition(const std::complex<float>* in, size_t windows, size_t length,
                   std::complex<float>* out) const;
};

} // namespace covertpcs
