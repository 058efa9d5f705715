// Bit strings packed into bytes, most significant bit first.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace covertpcs {

/// Reads bits [first, last) of `bytes`, and zeros after them.
class BitReader
{
public:
    BitReader(const uint8_t* bytes, size_t first, size_t last)
        : d_bytes(bytes), d_next(first), d_last(last)
    {
    }

    /// The next `count` bits, 16 at most.
    uint32_t read(unsigned count)
    {
        const size_t at = d_next;
        d_next += count;
        uint32_t window = 0;
        if (at + 24 <= d_last) {
            const uint8_t* from = d_bytes + at / 8;
            window = (from[0] << 16 | from[1] << 8 | from[2]) << at % 8 & 0xffffff;
        } else {
            for (size_t bit = at; bit < std::min(d_next, d_last); ++bit)
                window |= (d_bytes[bit / 8] >> (7 - bit % 8) & 1) << (23 - (bit - at));
        }
        return window >> (24 - count);
    }

    /// Moves past the next `count` bits, and returns a reader of them alone.
    BitReader take(size_t count)
    {
        d_next += count;
        return {d_bytes, d_next - count, std::min(d_next, d_last)};
    }

private:
    const uint8_t* d_bytes;
    size_t d_next, d_last;
};

class BitWriter
{
public:
    /// Appends the low `count` bits of `value`, 16 at most. The others must be zero.
    void write(uint32_t value, unsigned count)
    {
        d_spare = d_spare << count | value;
        for (d_spare_count += count; d_spare_count >= 8; d_spare_count -= 8)
            bytes.push_back(uint8_t(d_spare >> (d_spare_count - 8)));
    }

    void write_zeros(size_t count)
    {
        for (; count > 16; count -= 16)
            write(0, 16);
        write(0, unsigned(count));
    }

    void pad_to_byte() { write(0, (8 - d_spare_count) % 8); }

    std::vector<uint8_t> bytes; ///< The whole bytes so far.

private:
    uint32_t d_spare = 0;
    unsigned d_spare_count = 0;
};

} // namespace covertpcs
