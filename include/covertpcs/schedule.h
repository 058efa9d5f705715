// How a plan's symbols are cut into blocks, and how a block carries bits.
#pragma once

#include <covertpcs/matcher.h>

#include <optional>

namespace covertpcs {

/// A distribution in whole numbers. Points are grouped into classes of 2^b equally likely ones:
/// the matcher picks a class, and b plain bits pick the point in it.
struct Composition {
    static constexpr uint32_t total_weight = 1 << 24;

    std::vector<uint16_t> order;       ///< Every point's index, class by class.
    std::vector<uint32_t> class_sizes; ///< Powers of two.
    std::vector<uint32_t> counts;      ///< How often each class appears in a full block.
    std::vector<uint32_t> weights;     ///< Each class's odds in a short block, of total_weight.
    bool draw_every_block = false;     ///< For a distribution that no fixed counts come close to.

    /// Throws std::invalid_argument unless this describes a constellation of `points` points.
    void check(size_t points) const;
};

/// A map from bits to one block of point indices.
class BlockCode
{
public:
    BlockCode(const Composition& composition, const std::vector<uint32_t>& counts);

    size_t length() const { return d_matcher.length(); }
    size_t bits() const { return d_matcher.bits() + d_plain_bits; }

    void encode(BitReader data, uint16_t* indices) const;

    /// Appends `bits()` bits. They are zeros, and the result false, if no data gives `indices`.
    bool decode(const uint16_t* indices, BitWriter& data) const;

private:
    struct Class {
        uint16_t first, bits;
    };

    Matcher d_matcher;
    std::vector<uint16_t> d_order;
    std::vector<Class> d_classes;
    size_t d_plain_bits = 0;
};

/// The blocks of one plan after another: full blocks of the fixed composition, then a short one.
///
/// A few symbols cannot round a distribution, so the short block's composition is drawn from the
/// seed that both ends share. Its symbols are then exactly independent.
class Schedule
{
public:
    explicit Schedule(uint64_t seed);

    void start(const Composition& composition, uint64_t uses);

    /// The current block, or null when the plan is used up.
    const BlockCode* block() const { return d_block ? &*d_block : nullptr; }
    void advance();

private:
    std::vector<uint32_t> draw_counts(size_t length);

    Composition d_composition;
    std::optional<BlockCode> d_block;
    uint64_t d_key, d_draws = 0, d_uses_left = 0;
};

} // namespace covertpcs
