#include "mixture.h"

#include "simd.h"

namespace covertpcs {

namespace {

constexpr float log2_e = 1.44269504f, ln_2 = 0.693147181f, certain = 1e30f;
constexpr float unscaled_reach_nats = 135;
constexpr unsigned max_bits = 10;

Floats squared_distance(const Complexes& y, const Component& point)
{
    const Floats re = y.re - point.re, im = y.im - point.im;
    return re * re + im * im;
}

/// The number 2^exponent * factor, which neither overflows nor underflows.
struct Scaled {
    Floats exponent, factor;
};

/// sum_k 2^exponents[k * stride].
Scaled sum_of_powers(const Floats* exponents, size_t terms, size_t stride = 1)
{
    Floats largest = exponents[0], sum{};
    for (size_t k = 1; k < terms; ++k)
        largest = max(largest, exponents[k * stride]);
    for (size_t k = 0; k < terms; ++k)
        sum += exp2(exponents[k * stride] - largest);
    return {largest, sum};
}

/// ln sum_k 2^exponent(k).
template <class Exponent>
Floats log_sum(size_t terms, Exponent exponent)
{
    Floats exponents[Mixture::max_points];
    exponents[0] = exponent(0);
    for (size_t k = 1; k < terms; ++k)
        exponents[k] = exponent(k);
    const Scaled sum = sum_of_powers(exponents, terms);
    return sum.exponent * ln_2 + log(sum.factor);
}

/// ln(1 + x), precise near 0 too.
Floats log1p(Floats x)
{
    const Floats sum = 1.0f + x;
    return log(sum) + (x - (sum - 1.0f)) / sum;
}

Scaled operator+(const Scaled& a, const Scaled& b)
{
    const Ints a_leads = a.exponent > b.exponent;
    const Floats lead = max(a.exponent, b.exponent);
    const Floats shrink = exp2(min(a.exponent, b.exponent) - lead);
    return {lead, (a_leads ? b.factor : a.factor) * shrink + (a_leads ? a.factor : b.factor)};
}

Floats log_quotient(const Scaled& a, const Scaled& b)
{
    return (a.exponent - b.exponent) * ln_2 + log(a.factor / b.factor);
}

/// ln(a / b) for normal positive numbers, whose quotient may overflow.
Floats log_quotient(Floats a, Floats b)
{
    const auto split = [](Floats x) {
        const Floats factor = Floats((Words(x) & 0x007fffff) | 0x3f800000);
        return Scaled{__builtin_convertvector(Ints(x) >> 23, Floats), factor};
    };
    return log_quotient(split(a), split(b));
}

/// The LLR of each bit of an index, from the likelihood of each index, which is used up.
template <class Likelihood>
void marginal_llrs(Likelihood* likelihoods, unsigned bits, Floats* llrs)
{
    // Sum over the top bit's halves, then fold them together for the bits below.
    for (size_t half = size_t(1) << bits >> 1; half > 0; half /= 2) {
        Likelihood zero = likelihoods[0], one = likelihoods[half];
        for (size_t k = 1; k < half; ++k) {
            zero = zero + likelihoods[k];
            one = one + likelihoods[half + k];
        }
        *llrs++ = log_quotient(zero, one);
        for (size_t k = 0; k < half && half > 1; ++k)
            likelihoods[k] = likelihoods[k] + likelihoods[half + k];
    }
}

/// LLRs from each label's log2 likelihood, exact at any SNR, for two exponentials a point.
template <unsigned bits>
void scaled_llrs(const Floats* metric, Floats* llrs)
{
    // The labels form a table. Its row sums decide the high bits and its column sums the low ones.
    constexpr unsigned row_bits = bits / 2, column_bits = bits - row_bits;
    constexpr size_t rows = size_t(1) << row_bits, columns = size_t(1) << column_bits;
    Scaled sums[columns];
    for (size_t row = 0; row < rows; ++row)
        sums[row] = sum_of_powers(metric + row * columns, columns);
    marginal_llrs(sums, row_bits, llrs);
    for (size_t column = 0; column < columns; ++column)
        sums[column] = sum_of_powers(metric + column, rows, columns);
    marginal_llrs(sums, column_bits, llrs + row_bits);
}

/// The same for one exponential a point. Returns the lanes in which a sum may have underflowed.
template <unsigned bits>
Ints unscaled_llrs(const Floats* metric, Floats* llrs)
{
    constexpr size_t labels = size_t(1) << bits;
    Floats largest = metric[0], likelihoods[labels];
    for (size_t label = 1; label < labels; ++label)
        largest = max(largest, metric[label]);
    for (size_t label = 0; label < labels; ++label) // 2^110 leaves the most range below.
        likelihoods[label] = exp2(metric[label] - largest + 110.0f);
    marginal_llrs(likelihoods, bits, llrs);
    Floats surest{};
    for (unsigned bit = 0; bit < bits; ++bit)
        surest = max(surest, max(llrs[bit], -llrs[bit]));
    return ~(surest < unscaled_reach_nats);
}

template <unsigned bits>
[[gnu::flatten]] void demap(const Component* components, size_t size, const Sample* received,
                            size_t count, float noise_power, float* out)
{
    const float slope = -log2_e / noise_power;
    Floats metric[size_t(1) << bits], llrs[bits], exact[bits];
    for (Floats& each : metric)
        each = splat(-certain * log2_e);
    // In a grid the surest LLR is about the peak SNR. A missing label can make one infinite.
    bool mostly_in_reach = size == size_t(1) << bits;
    for (const Component* x = components; x < components + size; ++x)
        mostly_in_reach &= x->energy < 0.75f * unscaled_reach_nats * noise_power;

    for (size_t i = 0; i < count; i += float_lanes) {
        const Complexes y = load_complex(received + i, count - i);
        for (const Component* x = components; x < components + size; ++x)
            metric[x->label] = squared_distance(y, *x) * slope + x->log2_probability;

        if (!mostly_in_reach) {
            scaled_llrs<bits>(metric, llrs);
        } else if (const Ints far = unscaled_llrs<bits>(metric, llrs); any(far)) {
            // Lane by lane, so that a sample's result does not depend on its neighbours.
            scaled_llrs<bits>(metric, exact);
            for (unsigned bit = 0; bit < bits; ++bit)
                llrs[bit] = far ? exact[bit] : llrs[bit];
        }

        float by_sample[float_lanes * bits];
        for (size_t lane = 0; lane < float_lanes; ++lane)
            for (unsigned bit = 0; bit < bits; ++bit)
                by_sample[lane * bits + bit] = llrs[bit][lane];
        for (size_t at = 0; at < bits * min(float_lanes, count - i); at += float_lanes)
            store_floats(out + i * bits + at, load<Floats>(by_sample + at),
                         bits * (count - i) - at);
    }
}

/// The log ratio of any constellation at any power.
Floats general_log_ratio(const Component* components, size_t size, const Complexes& y)
{
    const Floats re = y.re * (2 * log2_e), im = y.im * (2 * log2_e);
    const auto exponent = [&](size_t k) {
        const Component& x = components[k];
        return re * x.re + (im * x.im - x.energy * log2_e);
    };

    // The ratio is near 1 when the signal is covert, so work with its excess over 1.
    Floats excess{}, largest{};
    for (size_t k = 0; k < size; ++k) {
        const Floats power = exponent(k);
        largest = max(largest, power);
        excess += components[k].probability * exp2m1(power);
    }
    const Ints far = (largest > 100.0f) | ~(excess > -0.75f);
    if (!any(far))
        return log1p(excess);
    const auto term = [&](size_t k) { return exponent(k) + components[k].log2_probability; };
    return far ? log_sum(size, term) : log1p(excess);
}

/// The log ratio of points in pairs +-x, from the series of cosh(a), a = 2 Re(y x*), for |a| < 1.5.
Floats paired_log_ratio(const Pairs& pairs, const Complexes& y)
{
    Floats excess = splat(pairs.excess_at_zero);
    for (const Pair* x = pairs.first; x < pairs.first + pairs.size; ++x) {
        const Floats a = y.re * x->twice_re + y.im * x->twice_im, z = a * a;
        const Floats series =
            .5f + z * (1.f / 24 + z * (1.f / 720 + z * (1.f / 40320 + z * (1.f / 3628800))));
        excess += x->weight * z * series;
    }
    return log1p(excess);
}

} // namespace

template <Isa isa>
void MixtureKernels<isa>::log_ratios(const Pairs& pairs, const Sample* received, size_t count,
                                     float* out) const
{
    for (size_t i = 0; i < count; i += float_lanes) {
        const Complexes y = load_complex(received + i, count - i);
        const Ints near = y.re * y.re + y.im * y.im < pairs.reach_squared;
        Floats result = paired_log_ratio(pairs, y);
        if (any(~near))
            result = near ? result : general_log_ratio(components, size, y);
        store_floats(out + i, result, count - i);
    }
}

template <Isa isa>
void MixtureKernels<isa>::information(Sample gain, const Sample* sent, const Sample* received,
                                      size_t count, float* out) const
{
    for (size_t i = 0; i < count; i += float_lanes) {
        const Complexes x = load_complex(sent + i, count - i);
        const Complexes y = load_complex(received + i, count - i);
        const Floats re = y.re - (gain.real() * x.re - gain.imag() * x.im);
        const Floats im = y.im - (gain.real() * x.im + gain.imag() * x.re);
        const Floats noise = re * re + im * im;
        const auto term = [&](size_t k) {
            const Component& point = components[k];
            return (noise - squared_distance(y, point)) * log2_e + point.log2_probability;
        };
        store_floats(out + i, -log_sum(size, term), count - i);
    }
}

template <Isa isa>
void MixtureKernels<isa>::bit_llrs(unsigned bits, const Sample* received, size_t count,
                                   float noise_power, float* out) const
{
    // A size known at compile time lets the short loops unroll.
    constexpr decltype(&demap<1>) by_size[max_bits] = {demap<1>, demap<2>, demap<3>, demap<4>,
                                                       demap<5>, demap<6>, demap<7>, demap<8>,
                                                       demap<9>, demap<10>};
    by_size[bits - 1](components, size, received, count, noise_power, out);
}

template <Isa isa>
void MixtureKernels<isa>::nearest(const Sample* received, size_t count, uint16_t* out) const
{
    for (size_t i = 0; i < count; i += float_lanes) {
        const Complexes y = load_complex(received + i, count - i);
        Floats least = splat(__builtin_inff());
        Words label = components[0].label - Words{};
        for (size_t k = 0; k < size; ++k) {
            const Floats distance = squared_distance(y, components[k]);
            label = distance < least ? components[k].label - Words{} : label;
            least = min(distance, least);
        }
        for (size_t lane = 0; lane < min(float_lanes, count - i); ++lane)
            out[i + lane] = uint16_t(label[lane]);
    }
}

template struct MixtureKernels<this_isa>;

} // namespace covertpcs
