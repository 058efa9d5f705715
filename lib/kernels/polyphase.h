// The vectorised part of the interpolator.
#pragma once

#include <covertpcs/isa.h>

#include <complex>
#include <cstdint>

namespace covertpcs {

/// out[n] = samples[n] weight exp(j radians n)
template <Isa>
void mix_down(const std::complex<float>* samples, size_t count, std::complex<double> weight,
              double radians, std::complex<float>* out);

/// out[k] is the product of row t mod `phases` of the bank with the samples from t / `phases`,
/// where t is the whole part of `start` + k `step`.
template <Isa>
void polyphase(const std::complex<float>* samples, const float* bank, size_t taps, uint32_t phases,
               double start, double step, std::complex<float>* out, size_t count);

} // namespace covertpcs
