#include "mixture.h"

#include "simd.h"

namespace covertpcs {

namespace {

constexpr float log2_e = 1.44269504f, ln_2 = 0.693147181f, certain = 1e30f;
constexpr unsigned max_bits = 10;

Floats squared_distance(const Complexes& y, const Component& point)
{
    const Floats re = y.re - point.re, im = y.im - point.im;
    return re * re + im * im;
}

/// ln sum_k 2^exponent(k), or -certain for no terms.
template <class Exponent>
Floats log_sum(size_t terms, Exponent exponent)
{
    Floats kept[Mixture::max_points], largest = splat(-certain), sum{};
    for (size_t k = 0; k < terms; ++k)
        largest = max(largest, kept[k] = exponent(k));
    for (size_t k = 0; k < terms; ++k)
        sum += exp2(kept[k] - largest);
    return terms ? largest * ln_2 + log(sum) : largest;
}

/// The LLRs of one vector of samples, with one exponential for each point. `metric` holds each
/// component's log2 likelihood, less the largest.
void shared_llrs(const Component* components, size_t size, const Floats* metric, unsigned bits,
                 Floats* llrs, Ints* underflowed)
{
    Floats weight[Mixture::max_points];
    size_t labels = size_t(1) << bits;
    if (size < labels)
        std::memset(weight, 0, labels * sizeof *weight);
    for (size_t k = 0; k < size; ++k)
        weight[components[k].label] = exp2(metric[k]);

    // Sum over the top bit's halves, then fold them together for the bits below.
    for (unsigned bit = 0; bit < bits; ++bit) {
        labels /= 2;
        Floats zero{}, one{};
        for (size_t k = 0; k < labels; ++k) {
            zero += weight[k];
            one += weight[labels + k];
            weight[k] += weight[labels + k];
        }
        const Floats least = splat(0x1p-90f);
        underflowed[bit] = min(zero, one) < least;
        llrs[bit] = log(max(zero, least) / max(one, least));
    }
}

/// One bit's LLR at any distance: each side is summed around its own largest term.
Floats separate_llr(const Component* components, size_t size, const Floats* metric, uint32_t mask)
{
    uint16_t sides[2][Mixture::max_points];
    size_t sizes[2] = {};
    for (size_t k = 0; k < size; ++k) {
        const bool side = components[k].label & mask;
        sides[side][sizes[side]++] = uint16_t(k);
    }
    return log_sum(sizes[0], [&](size_t k) { return metric[sides[0][k]]; }) -
           log_sum(sizes[1], [&](size_t k) { return metric[sides[1][k]]; });
}

} // namespace

template <Isa isa>
void MixtureKernels<isa>::log_ratios(const Sample* received, size_t count, float* out) const
{
    for (size_t i = 0; i < count; i += float_lanes) {
        const Complexes y = load_complex(received + i, count - i);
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
        const Floats ratio = 1.0f + excess;
        Floats result = log(ratio) + (excess - (ratio - 1.0f)) / ratio;

        const Ints far = (largest > 100.0f) | ~(excess > -0.75f);
        if (any(far)) {
            const auto term = [&](size_t k) {
                return exponent(k) + components[k].log2_probability;
            };
            result = far ? log_sum(size, term) : result;
        }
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
    const float slope = -log2_e / noise_power;
    Floats metric[Mixture::max_points], llrs[max_bits];
    Ints underflowed[max_bits];
    for (size_t i = 0; i < count; i += float_lanes) {
        const Complexes y = load_complex(received + i, count - i);
        Floats largest = splat(-certain);
        for (size_t k = 0; k < size; ++k) {
            metric[k] = squared_distance(y, components[k]) * slope + components[k].log2_probability;
            largest = max(largest, metric[k]);
        }
        for (size_t k = 0; k < size; ++k)
            metric[k] -= largest;

        shared_llrs(components, size, metric, bits, llrs, underflowed);
        const size_t lanes = min(float_lanes, count - i);
        for (unsigned bit = 0; bit < bits; ++bit) {
            if (any(underflowed[bit])) {
                const Floats llr = separate_llr(components, size, metric, 1u << (bits - 1 - bit));
                llrs[bit] = underflowed[bit] ? llr : llrs[bit];
            }
            for (size_t lane = 0; lane < lanes; ++lane)
                out[(i + lane) * bits + bit] = llrs[bit][lane];
        }
    }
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
