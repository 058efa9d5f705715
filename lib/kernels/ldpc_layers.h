// The vectorised part of the LDPC decoder.
#pragma once

#include <covertpcs/isa.h>

#include <cstddef>
#include <cstdint>

namespace covertpcs {

/// LLRs are 16-bit. A belief sums one channel value and at most 30 messages, so it cannot overflow.
constexpr int ldpc_units_per_nat = 32, ldpc_channel_limit = 768, ldpc_message_limit = 1000;

/// The lanes of the widest vector; every buffer has room for whole vectors.
constexpr size_t ldpc_padding = 32;

/// One row of circulants. `from[e]` points at the beliefs of edge e, already rotated.
struct LdpcLayer {
    size_t lifting, degree;
    const int16_t* const* from;
    int16_t* const* to;  ///< Gets the new beliefs twice in a row, so that any rotation is a slice.
    const int16_t* leaf; ///< The channel's LLRs of a parity column in this row alone, or null.
    int16_t* messages;   ///< The row's messages to its edges, kept between iterations.
};

template <Isa>
void ldpc_quantise(const float* llrs, size_t count, int16_t* out);

template <Isa>
void ldpc_update(const LdpcLayer& layer);

template <Isa>
bool ldpc_satisfied(const LdpcLayer& layer);

} // namespace covertpcs
