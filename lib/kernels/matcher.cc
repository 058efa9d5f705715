#include <covertpcs/matcher.h>

#include <cstring>
#include <numeric>
#include <stdexcept>

namespace covertpcs {

namespace {

// The interval's width stays between 2^46 and about 2^62, by shifting in 16 bits at a time.
constexpr unsigned window_bits = 62, digit_bits = 16, floor_bits = window_bits - digit_bits;
constexpr uint64_t narrowest = uint64_t(1) << floor_bits;

uint64_t high_product(uint64_t a, uint64_t b)
{
#ifdef __SIZEOF_INT128__
    return uint64_t(__uint128_t(a) * b >> 64);
#else
    const uint64_t a0 = uint32_t(a), a1 = a >> 32, b0 = uint32_t(b), b1 = b >> 32;
    const uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + uint32_t(middle)) >> 32);
#endif
}

/// log2(n) in units of 2^-32, rounded down, by repeated squaring.
int64_t fixed_log2(uint64_t n)
{
    int64_t result = 63 - __builtin_clzll(n);
    uint64_t mantissa = n << (63 - result);
    for (int bit = 0; bit < 32; ++bit) {
        mantissa = high_product(mantissa, mantissa);
        const unsigned reached_two = mantissa >> 63;
        result = 2 * result + reached_two;
        mantissa <<= 1 - reached_two;
    }
    return result;
}

struct Tables {
    std::vector<uint64_t> reciprocal{0};
    std::vector<int64_t> log2_factorial{0};

    Tables()
    {
        for (uint64_t n = 1; n <= Matcher::max_length; ++n) {
            reciprocal.push_back(UINT64_MAX / n);
            log2_factorial.push_back(log2_factorial.back() + fixed_log2(n));
        }
    }
};

const Tables& tables()
{
    static const Tables instance;
    return instance;
}

/// The width given to each symbol still in the urn. It is rounded up, so the shares cover the
/// whole interval; over a block they overshoot by a factor below 1 + 2^-16.
uint64_t share_of(uint64_t width, uint64_t reciprocal)
{
    return high_product(width, reciprocal) + 2;
}

/// Where a symbol's shares begin, and how many it has.
struct Span {
    uint64_t below, count;
};

/// An urn of up to four kinds of symbol: their running totals, 16 bits each, in one register.
class SmallUrn
{
public:
    explicit SmallUrn(const std::vector<uint32_t>& counts)
    {
        for (size_t k = 0; k < counts.size(); ++k)
            d_totals += counts[k] * (ones << 16 * k);
    }

    unsigned find(uint64_t offset, uint64_t share) const
    {
        const auto passed = [&](int k) { return offset >= uint16_t(d_totals >> 16 * k) * share; };
        return passed(0) + passed(1) + passed(2);
    }

    Span draw(unsigned symbol)
    {
        const uint64_t below = uint16_t(d_totals << 16 >> 16 * symbol);
        const uint64_t through = uint16_t(d_totals >> 16 * symbol);
        d_totals -= ones << 16 * symbol;
        return {below, through - below};
    }

private:
    static constexpr uint64_t ones = 0x0001000100010001;
    uint64_t d_totals = 0;
};

/// An urn of any size, whose running totals are searched and lowered eight at a time.
class LargeUrn
{
public:
    explicit LargeUrn(const std::vector<uint32_t>& counts) : d_rows((counts.size() + 7) / 8)
    {
        uint32_t total = 0;
        for (size_t k = 0; k < 8 * d_rows; ++k) {
            total += k < counts.size() ? counts[k] : 0;
            d_totals[k / 8][k % 8] = int16_t(total);
        }
    }

    unsigned find(uint64_t offset, uint64_t share) const
    {
        const auto slot = int16_t(offset / share);
        Row passed{};
        for (size_t row = 0; row < d_rows; ++row)
            passed -= d_totals[row] <= slot;
        uint64_t halves[2];
        std::memcpy(halves, &passed, sizeof passed);
        return unsigned((halves[0] + halves[1]) * 0x0001000100010001 >> 48);
    }

    Span draw(unsigned symbol)
    {
        const uint64_t below = symbol ? total(symbol - 1) : 0, through = total(symbol);
        Row index{0, 1, 2, 3, 4, 5, 6, 7};
        for (size_t row = 0; row < d_rows; ++row, index += 8)
            d_totals[row] += index >= int16_t(symbol);
        return {below, through - below};
    }

private:
    typedef int16_t Row __attribute__((vector_size(16)));

    uint64_t total(unsigned symbol) const { return d_totals[symbol / 8][symbol % 8]; }

    size_t d_rows;
    Row d_totals[Matcher::max_symbols / 8];
};

template <class Urn>
void match_from(Urn urn, size_t length, BitReader data, uint16_t* symbols)
{
    const uint64_t* reciprocal = tables().reciprocal.data();
    uint64_t width = uint64_t(1) << window_bits, offset = data.read(window_bits % digit_bits);
    for (unsigned digit = 0; digit < window_bits / digit_bits; ++digit)
        offset = offset << digit_bits | data.read(digit_bits);

    for (size_t left = length; left > 0; --left) {
        const uint64_t share = share_of(width, reciprocal[left]);
        const unsigned symbol = urn.find(offset, share);
        const Span span = urn.draw(symbol);
        *symbols++ = uint16_t(symbol);
        offset -= span.below * share;
        width = span.count * share;
        if (width < narrowest) {
            width <<= digit_bits;
            offset = offset << digit_bits | data.read(digit_bits);
        }
    }
}

/// The data that gives `symbols`, in 16-bit digits; empty if there is none.
template <class Urn>
std::vector<uint32_t> dematch_from(Urn urn, size_t kinds, size_t length, size_t bits,
                                   const uint16_t* symbols)
{
    const uint64_t* reciprocal = tables().reciprocal.data();
    // The interval's start, in digits whose carries wait until the end.
    std::vector<uint32_t> digits(bits / digit_bits + 6);
    size_t shifted = 0;
    uint64_t width = uint64_t(1) << window_bits, start = 0, start_low_word = 0;

    for (size_t left = length; left > 0; --left) {
        const unsigned symbol = *symbols++;
        if (symbol >= kinds)
            return {};
        const uint64_t share = share_of(width, reciprocal[left]);
        const Span span = urn.draw(symbol);
        start += span.below * share;
        start_low_word += span.below * share;
        width = span.count * share;
        if (width < narrowest) {
            if (span.count == 0)
                return {};
            digits[shifted++] = uint32_t(start >> floor_bits);
            start = start % narrowest << digit_bits;
            start_low_word <<= digit_bits;
            width <<= digit_bits;
        }
    }

    // The data is the one multiple of 2^-bits in the interval.
    const size_t spare_bits = window_bits + digit_bits * shifted - bits;
    const uint64_t up_to_multiple = -start_low_word % (uint64_t(1) << spare_bits);
    if (up_to_multiple >= width)
        return {};
    start += up_to_multiple;
    for (int digit = 0; digit < 4; ++digit, start = start % narrowest << digit_bits)
        digits[shifted++] = uint32_t(start >> floor_bits);
    while (--shifted > 0) {
        digits[shifted - 1] += digits[shifted] >> digit_bits;
        digits[shifted] &= 0xffff;
    }
    if (digits[0] > 0xffff)
        return {};
    return digits;
}

} // namespace

Matcher::Matcher(const std::vector<uint32_t>& counts) : d_counts(counts)
{
    const uint64_t length = std::accumulate(counts.begin(), counts.end(), uint64_t(0));
    if (counts.size() > max_symbols || length < 1 || length > max_length)
        throw std::invalid_argument("a composition has up to 1024 counts, which sum to 1..32767");
    d_length = length;

    const auto& log2_factorial = tables().log2_factorial;
    // 2^-10 bit covers the rounding of the logarithms and the overshoot of the shares.
    int64_t capacity = log2_factorial[d_length] - (int64_t(1) << 22);
    for (const uint32_t count : counts)
        capacity -= log2_factorial[count];
    d_bits = std::max<int64_t>(capacity, 0) >> 32;
}

void Matcher::match(BitReader& data, uint16_t* symbols) const
{
    if (d_counts.size() <= 4)
        match_from(SmallUrn(d_counts), d_length, data.take(d_bits), symbols);
    else
        match_from(LargeUrn(d_counts), d_length, data.take(d_bits), symbols);
}

bool Matcher::dematch(const uint16_t* symbols, BitWriter& data) const
{
    const size_t kinds = d_counts.size();
    const auto digits = kinds <= 4
                            ? dematch_from(SmallUrn(d_counts), kinds, d_length, d_bits, symbols)
                            : dematch_from(LargeUrn(d_counts), kinds, d_length, d_bits, symbols);
    if (digits.empty()) {
        data.write_zeros(d_bits);
        return false;
    }
    const size_t whole = d_bits / digit_bits, rest = d_bits % digit_bits;
    for (size_t i = 0; i < whole; ++i)
        data.write(digits[i], digit_bits);
    data.write(digits[whole] >> (digit_bits - rest), unsigned(rest));
    return true;
}

} // namespace covertpcs
