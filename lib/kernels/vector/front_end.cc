#include "front_end.h"

#include "simd.h"

namespace covertpcs {
namespace {

using Sample = std::complex<float>;

/// Sums are kept as floats for this many samples, then added to doubles.
constexpr size_t run_samples = 4096;

/// Gives a vector of outputs at a time, without reading past `end`.
class Filter
{
public:
    Filter(const FrontEnd& front, const Sample* end)
        : d_taps(reinterpret_cast<const float*>(front.taps)), d_order(front.order), d_end(end)
    {
        const float* dc = reinterpret_cast<const float*>(&front.dc);
        for (size_t k = 0; k <= d_order; ++k) {
            d_offset_re += d_taps[2 * k] * dc[0] - d_taps[2 * k + 1] * dc[1];
            d_offset_im += d_taps[2 * k] * dc[1] + d_taps[2 * k + 1] * dc[0];
        }
    }

    /// The outputs from `in` on. Lanes past `count` are zero.
    [[gnu::always_inline]] Complexes operator()(const Sample* in, size_t count) const
    {
        const size_t left = d_end - in;
        Complexes y = left >= d_order + float_lanes ? outputs(in) : last_outputs(in, left);
        if (count < float_lanes) {
            Ints lane;
            for (size_t i = 0; i < float_lanes; ++i)
                lane[i] = i;
            const Ints wanted = lane < int32_t(count);
            y = {wanted ? y.re : Floats{}, wanted ? y.im : Floats{}};
        }
        return y;
    }

private:
    /// I and Q stay interleaved until every tap is in, so a tap costs no shuffle.
    [[gnu::always_inline]] Complexes outputs(const void* in) const
    {
        Floats by_re[2] = {}, by_im[2] = {};
        for (size_t k = 0; k <= d_order; ++k) {
            const float* from = static_cast<const float*>(in) + 2 * (d_order - k);
            for (size_t half = 0; half < 2; ++half) {
                Floats x = load<Floats>(from + half * float_lanes);
#if defined(__AVX2__)
                asm("" : "+v"(x)); // Or GCC repeats this unaligned load for each of its uses.
#endif
                by_re[half] += d_taps[2 * k] * x;
                by_im[half] += d_taps[2 * k + 1] * x;
            }
        }
        constexpr auto lanes = std::make_index_sequence<float_lanes>{};
        const Complexes a = split_pairs(by_re[0], by_re[1], lanes);
        const Complexes b = split_pairs(by_im[0], by_im[1], lanes);
        return {a.re - b.im - d_offset_re, a.im + b.re - d_offset_im};
    }

    [[gnu::noinline]] Complexes last_outputs(const Sample* in, size_t left) const
    {
        float padded[2 * (FrontEnd::most_order + float_lanes)] = {};
        std::memcpy(padded, in, left * sizeof *in);
        return outputs(padded);
    }

    const float* d_taps;
    size_t d_order;
    const Sample* d_end;
    float d_offset_re = 0, d_offset_im = 0;
};

/// The sum of the lanes, as a tree: a short window cannot afford them one by one.
inline float total(Floats value)
{
    typedef float Four __attribute__((vector_size(16)));
    Four sum = {};
    for (size_t i = 0; i < float_lanes; i += 4)
        sum += Four{value[i], value[i + 1], value[i + 2], value[i + 3]};
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

} // namespace

template <Isa>
void window_energies(const FrontEnd& front, const Sample* in, size_t windows, size_t length,
                     double mean_weight, double* out)
{
    const Filter filter(front, in + windows * length);
    const size_t count = length - front.order;
    const Floats limit = splat(front.limit);
    const double share = 1.0 / count;
    for (size_t w = 0; w < windows; ++w, in += length) {
        double energy = 0, re = 0, im = 0;
        for (size_t first = 0; first < count; first += run_samples) {
            const size_t stop = first + run_samples < count ? first + run_samples : count;
            Floats energies = {}, res = {}, ims = {};
            for (size_t n = first; n < stop; n += float_lanes) {
                const Complexes y = filter(in + n, count - n);
                const Floats power = y.re * y.re + y.im * y.im;
                // Impulses stay out of the mean. An overflow to NaN counts as one.
                const Ints usual = power < limit;
                energies += usual ? power : limit;
                res += usual ? y.re : Floats{};
                ims += usual ? y.im : Floats{};
            }
            energy += total(energies), re += total(res), im += total(ims);
        }
        energy -= mean_weight * (re * re + im * im) * share;
        out[w] = energy > 0 ? energy * share : 0;
    }
}

template <Isa>
void condition_windows(const FrontEnd& front, const Sample* in, size_t windows, size_t length,
                       Sample* out)
{
    const Filter filter(front, in + windows * length);
    const size_t count = length - front.order;
    const Floats limit = splat(front.limit);
    for (size_t w = 0; w < windows; ++w, in += length, out += length) {
        for (size_t n = 0; n < count; n += float_lanes) {
            const Complexes y = filter(in + n, count - n);
            const Floats power = y.re * y.re + y.im * y.im;
            const Floats shrink = sqrt(limit / max(power, limit));
            const Ints finite = power < splat(__builtin_inff());
            const Complexes limited = {finite ? y.re * shrink : sqrt(limit),
                                       finite ? y.im * shrink : Floats{}};
            store_complex(out + n, limited, count - n);
        }
        std::memset(static_cast<void*>(out + count), 0, front.order * sizeof *out);
    }
}

template void window_energies<this_isa>(const FrontEnd&, const Sample*, size_t, size_t, double,
                                        double*);
template void condition_windows<this_isa>(const FrontEnd&, const Sample*, size_t, size_t, Sample*);

} // namespace covertpcs
