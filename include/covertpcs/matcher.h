#pragma once

#include <covertpcs/bits.h>

namespace covertpcs {

/// Constant-composition distribution matcher: maps `bits()` bits, one to one, to `length()`
/// symbols among which symbol k appears exactly counts[k] times.
///
/// It is an arithmetic decoder that draws without replacement, wholly in integers. `bits()` is
/// less than 1.002 below log2 of the multinomial. docs/shaping.md specifies it.
class Matcher
{
public:
    static constexpr size_t max_length = 32767;
    static constexpr size_t max_symbols = 1024;

    explicit Matcher(const std::vector<uint32_t>& counts);

    size_t length() const { return d_length; }
    size_t bits() const { return d_bits; }

    /// Reads `bits()` bits and writes `length()` symbols.
    void match(BitReader& data, uint16_t* symbols) const;

    /// Appends `bits()` bits. They are zeros, and the result false, if no data gives `symbols`.
    bool dematch(const uint16_t* symbols, BitWriter& data) const;

private:
    std::vector<uint32_t> d_counts;
    size_t d_length, d_bits;
};

} // namespace covertpcs
