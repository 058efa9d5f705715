// Likelihoods as powers of two, for the mixture's kernels.
#pragma once

#include "simd.h"

#include <covertpcs/mixture.h>

namespace covertpcs {
namespace {

constexpr float log2_e = 1.44269504f, ln_2 = 0.693147181f;

inline Floats squared_distance(const Complexes& y, const Component& point)
{
    const Floats re = y.re - point.re, im = y.im - point.im;
    return re * re + im * im;
}

/// The number 2^exponent * factor, which neither overflows nor underflows.
struct Scaled {
    Floats exponent, factor;
};

/// sum_k 2^exponents[k * stride].
inline Scaled sum_of_powers(const Floats* exponents, size_t terms, size_t stride = 1)
{
    Floats largest = exponents[0], sum{};
    for (size_t k = 1; k < terms; ++k)
        largest = max(largest, exponents[k * stride]);
    for (size_t k = 0; k < terms; ++k)
        sum += exp2(exponents[k * stride] - largest);
    return {largest, sum};
}

} // namespace
} // namespace covertpcs
