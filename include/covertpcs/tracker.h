#pragma once

#include <covertpcs/kalman.h>

#include <complex>

namespace covertpcs {

/// What a block's known symbols say about the channel.
struct BlockFit {
    Kalman carrier; ///< The phase in radians, against the symbol's number.
    Kalman clock;   ///< How many symbols late each peaks.
    double gain;    ///< Zero if nothing could be measured.
    double noise;   ///< Its power, once the symbols are divided by the gain.
};

/// Updates `prior` with a block of matched-filter outputs, read at the times that `read_at` gives
/// and scaled to a signal power of 1. `known` holds the symbols sent, or 0 for those unknown.
///
/// It takes the carrier out of `symbols`, and writes each one's noise power: the prior's, unless
/// interference makes it far stronger. `carrier_wander` is in square radians a symbol.
BlockFit fit_block(const BlockFit& prior, const Kalman& read_at, double carrier_wander,
                   double first_symbol, std::complex<float>* symbols,
                   const std::complex<float>* known, size_t count, float* noise);

} // namespace covertpcs
