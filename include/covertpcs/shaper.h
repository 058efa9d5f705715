// Bytes to shaped symbols, and back.
//
// Bytes travel in frames of 256: the number of padding bytes, then 255 bytes of data and padding.
// The frames are whitened, and run on across blocks and plans.
#pragma once

#include <covertpcs/mixture.h>
#include <covertpcs/schedule.h>

namespace covertpcs {

class Shaper
{
public:
    /// With `generated`, the data comes from the seed, and push() is not needed.
    Shaper(uint64_t seed, bool generated);

    /// Begins a plan. Call it when idle().
    void start(const std::vector<std::complex<double>>& points, const Composition& composition,
               uint64_t uses);

    /// Writes up to `count` symbols, and returns how many. Fewer if the plan or the data runs out.
    size_t generate(Sample* out, size_t count);

    /// Takes bytes until it has enough in hand, and returns how many.
    size_t push(const uint8_t* bytes, size_t count);

    /// Says that no more bytes will come. What is left of the plan then carries padding.
    void finish();

    bool idle() const { return !d_schedule.block() && d_sent == d_indices.size(); }
    bool has_data() const { return d_generated || d_unsent_data_bits > 0; }
    bool finished() const { return d_finished && idle() && !has_data(); }

private:
    size_t bits_in_hand() const { return 8 * d_whitened.size() - d_first_bit; }
    void append_frame();
    bool encode_block();

    Schedule d_schedule;
    std::vector<Sample> d_points;
    std::vector<uint16_t> d_indices;
    std::vector<uint8_t> d_frame, d_whitened;
    uint64_t d_key, d_frames = 0;
    size_t d_first_bit = 0, d_unsent_data_bits = 0, d_sent = 0;
    bool d_generated, d_finished = false;
};

class Unshaper
{
public:
    explicit Unshaper(uint64_t seed);

    /// Begins a plan. The plan before must have arrived whole.
    void start(const Composition& composition, uint64_t uses);

    /// Takes the plan's next point indices, and appends the bytes that they complete to `out`.
    /// A block that the shaper cannot have sent gives zero bytes in place of its data.
    void push(const uint16_t* indices, size_t count, std::vector<uint8_t>& out);

    uint64_t bad_blocks() const { return d_bad_blocks; }

private:
    void deframe(bool valid, std::vector<uint8_t>& out);

    Schedule d_schedule;
    BitWriter d_whitened;
    std::vector<uint16_t> d_indices;
    uint64_t d_key, d_position = 0, d_bad_blocks = 0;
    size_t d_padding = 0;
    bool d_last_valid = true;
};

} // namespace covertpcs
