#include <covertpcs/random.h>
#include <covertpcs/schedule.h>

#include <numeric>
#include <stdexcept>

namespace covertpcs {

namespace {

uint64_t sum(const std::vector<uint32_t>& values)
{
    return std::accumulate(values.begin(), values.end(), uint64_t(0));
}

} // namespace

void Composition::check(size_t points) const
{
    std::vector<uint16_t> sorted = order;
    std::sort(sorted.begin(), sorted.end());
    bool valid = points <= Matcher::max_symbols && order.size() == points &&
                 sum(class_sizes) == points && counts.size() == class_sizes.size() &&
                 weights.size() == class_sizes.size() && sum(weights) == total_weight &&
                 sum(counts) >= 1 && sum(counts) <= Matcher::max_length;
    for (size_t k = 0; k < sorted.size(); ++k)
        valid &= sorted[k] == k;
    for (const uint32_t size : class_sizes)
        valid &= __builtin_popcount(size) == 1;
    if (!valid)
        throw std::invalid_argument("the composition does not describe the plan's points");
}

BlockCode::BlockCode(const Composition& composition, const std::vector<uint32_t>& counts)
    : d_matcher(counts), d_order(composition.order)
{
    uint16_t first = 0;
    for (size_t k = 0; k < counts.size(); ++k) {
        const auto bits = uint16_t(__builtin_ctz(composition.class_sizes[k]));
        d_classes.push_back({first, bits});
        d_plain_bits += counts[k] * bits;
        first += composition.class_sizes[k];
    }
}

void BlockCode::encode(BitReader data, uint16_t* indices) const
{
    d_matcher.match(data, indices);
    for (size_t i = 0; i < length(); ++i) {
        const Class chosen = d_classes[indices[i]];
        indices[i] = d_order[chosen.first + data.read(chosen.bits)];
    }
}

bool BlockCode::decode(const uint16_t* indices, BitWriter& data) const
{
    std::vector<uint16_t> class_of(d_order.size()), member_of(d_order.size()), classes(length());
    for (uint16_t k = 0; k < d_classes.size(); ++k) {
        for (uint16_t member = 0; member < 1 << d_classes[k].bits; ++member) {
            class_of[d_order[d_classes[k].first + member]] = k;
            member_of[d_order[d_classes[k].first + member]] = member;
        }
    }
    for (size_t i = 0; i < length(); ++i)
        classes[i] = class_of.at(indices[i]);
    if (!d_matcher.dematch(classes.data(), data)) {
        data.write_zeros(d_plain_bits);
        return false;
    }
    for (size_t i = 0; i < length(); ++i)
        data.write(member_of[indices[i]], d_classes[classes[i]].bits);
    return true;
}

Schedule::Schedule(uint64_t seed) : d_key(random_bits(seed, streams::compositions)) {}

void Schedule::start(const Composition& composition, uint64_t uses)
{
    d_composition = composition;
    d_uses_left = uses;
    d_block.emplace(d_composition, d_composition.counts);
    advance();
}

void Schedule::advance()
{
    if (d_uses_left == 0)
        return d_block.reset();
    const size_t length = std::min<uint64_t>(d_uses_left, d_block->length());
    if (length < d_block->length() || d_composition.draw_every_block)
        d_block.emplace(d_composition, draw_counts(length));
    d_uses_left -= length;
}

std::vector<uint32_t> Schedule::draw_counts(size_t length)
{
    const uint64_t key = random_bits(d_key, d_draws++);
    std::vector<uint32_t> draws(length), counts;
    for (size_t i = 0; i < length; ++i)
        draws[i] = random_bits(key, i) % Composition::total_weight;

    uint32_t start = 0;
    for (const uint32_t weight : d_composition.weights) {
        uint32_t count = 0;
        for (const uint32_t draw : draws)
            count += draw - start < weight;
        counts.push_back(count);
        start += weight;
    }
    return counts;
}

} // namespace covertpcs
