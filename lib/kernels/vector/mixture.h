#pragma once

#include <covertpcs/isa.h>
#include <covertpcs/mixture.h>

namespace covertpcs {

/// A constellation of pairs +-x. Its short form holds where |y|^2 < reach_squared.
struct Pairs {
    const Pair* first;
    size_t size;
    float excess_at_zero, reach_squared;
};

/// The methods of Mixture, for one instruction set.
template <Isa>
struct MixtureKernels {
    const Component* components;
    size_t size;

    void log_ratios(const Pairs& pairs, const Sample* received, size_t count, float* out) const;
    void information(Sample gain, const Sample* sent, const Sample* received, size_t count,
                     float* out) const;
    void bit_llrs(unsigned bits, const Sample* received, size_t count, float noise_power,
                  float* out) const;
    void nearest(const Sample* received, size_t count, uint16_t* out) const;
};

} // namespace covertpcs
