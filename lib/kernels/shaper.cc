#include <covertpcs/shaper.h>

namespace covertpcs {

namespace {

constexpr size_t frame_bytes = 256, payload_bytes = frame_bytes - 1;

/// The whitening sequence's byte at `position` is byte `position % 8` of this, lowest first.
uint64_t whitening_word(uint64_t key, uint64_t position) { return random_bits(key, position / 8); }

} // namespace

Shaper::Shaper(uint64_t seed, bool generated)
    : d_schedule(seed), d_key(random_bits(seed, streams::whitening)), d_generated(generated)
{
}

void Shaper::start(const std::vector<std::complex<double>>& points, const Composition& composition,
                   uint64_t uses)
{
    composition.check(points.size());
    d_points.assign(points.begin(), points.end());
    d_schedule.start(composition, uses);
}

size_t Shaper::push(const uint8_t* bytes, size_t count)
{
    constexpr size_t enough_bits = 10 * Matcher::max_length; // The most that a block can carry.
    size_t taken = 0;
    while (taken < count && bits_in_hand() < enough_bits) {
        const size_t size = std::min(count - taken, payload_bytes - d_frame.size());
        d_frame.insert(d_frame.end(), bytes + taken, bytes + taken + size);
        taken += size;
        if (d_frame.size() == payload_bytes)
            append_frame();
    }
    return taken;
}

void Shaper::finish()
{
    if (!d_frame.empty())
        append_frame();
    d_finished = true;
}

void Shaper::append_frame()
{
    uint8_t frame[frame_bytes] = {};
    frame[0] = uint8_t(d_generated ? 0 : payload_bytes - d_frame.size());
    std::copy(d_frame.begin(), d_frame.end(), frame + 1);
    if (!d_frame.empty())
        d_unsent_data_bits = bits_in_hand() + 8 * (1 + d_frame.size());
    d_frame.clear();

    for (size_t at = 0; at < frame_bytes; at += 8) {
        const uint64_t word = whitening_word(d_key, d_frames * frame_bytes + at);
        for (size_t byte = 0; byte < 8; ++byte)
            frame[at + byte] ^= uint8_t(word >> 8 * byte);
    }
    d_whitened.insert(d_whitened.end(), frame, frame + frame_bytes);
    ++d_frames;
}

bool Shaper::encode_block()
{
    const BlockCode* block = d_schedule.block();
    if (!block)
        return false;
    while (bits_in_hand() < block->bits()) {
        if (!d_generated && !d_finished)
            return false;
        append_frame();
    }
    d_indices.resize(block->length());
    d_sent = 0;
    block->encode({d_whitened.data(), d_first_bit, d_first_bit + block->bits()}, d_indices.data());
    d_unsent_data_bits -= std::min(d_unsent_data_bits, block->bits());
    d_first_bit += block->bits();
    d_whitened.erase(d_whitened.begin(), d_whitened.begin() + d_first_bit / 8);
    d_first_bit %= 8;
    d_schedule.advance();
    return true;
}

size_t Shaper::generate(Sample* out, size_t count)
{
    size_t done = 0;
    while (done < count && (d_sent < d_indices.size() || encode_block())) {
        const size_t size = std::min(count - done, d_indices.size() - d_sent);
        for (size_t i = 0; i < size; ++i)
            out[done + i] = d_points[d_indices[d_sent + i]];
        done += size;
        d_sent += size;
    }
    return done;
}

Unshaper::Unshaper(uint64_t seed) : d_schedule(seed), d_key(random_bits(seed, streams::whitening))
{
}

void Unshaper::start(const Composition& composition, uint64_t uses)
{
    d_bad_blocks += d_schedule.block() != nullptr;
    d_indices.clear();
    d_schedule.start(composition, uses);
}

void Unshaper::push(const uint16_t* indices, size_t count, std::vector<uint8_t>& out)
{
    for (const BlockCode* block; count > 0 && (block = d_schedule.block());) {
        const size_t size = std::min(count, block->length() - d_indices.size());
        d_indices.insert(d_indices.end(), indices, indices + size);
        indices += size;
        count -= size;
        if (d_indices.size() == block->length()) {
            const bool valid = block->decode(d_indices.data(), d_whitened);
            d_bad_blocks += !valid;
            deframe(valid, out);
            d_indices.clear();
            d_schedule.advance();
        }
    }
}

void Unshaper::deframe(bool valid, std::vector<uint8_t>& out)
{
    d_last_valid &= valid; // The first byte may have begun in the block before.
    for (const uint8_t whitened : d_whitened.bytes) {
        const auto mask = uint8_t(whitening_word(d_key, d_position) >> d_position % 8 * 8);
        const uint8_t byte = d_last_valid ? whitened ^ mask : 0;
        const size_t in_frame = d_position++ % frame_bytes;
        if (in_frame == 0)
            d_padding = byte;
        else if (in_frame <= payload_bytes - d_padding)
            out.push_back(byte);
        d_last_valid = valid;
    }
    d_whitened.bytes.clear();
}

} // namespace covertpcs
