#include "noise.h"

#include "simd.h"

namespace covertpcs {

namespace {

Floats to_floats(Words words) { return __builtin_convertvector(Ints(words), Floats); }

/// One sample from each pair of words.
Complexes box_muller(Words radial, Words angular, float power)
{
    // The radius takes all of one word and 8 bits of the other.
    const Words fine = (radial & 0xffff) << 8 | (angular & 0xff);
    const Floats uniform = to_floats(radial >> 16) * 0x1p-16f + (to_floats(fine) + 0.5f) * 0x1p-40f;
    const Floats radius = sqrt(log(uniform) * -power);

    // 22 bits give an angle within 45 degrees of the real axis, and two more pick the quadrant.
    const Floats x = (to_floats(angular >> 10) - 2097151.5f) * (1.57079633f * 0x1p-22f), z = x * x;
    const Floats sine =
        x + x * z * (-1.f / 6 + z * (1.f / 120 + z * (-1.f / 5040 + z * (1.f / 362880))));
    const Floats cosine = 1.f + z * (-.5f + z * (1.f / 24 + z * (-1.f / 720 + z * (1.f / 40320))));
    const Floats signed_radius = Floats(Words(radius) ^ (angular >> 8 << 31));
    const Ints swap = (angular & 0x200) != 0;
    return {signed_radius * (swap ? sine : cosine), signed_radius * (swap ? cosine : sine)};
}

} // namespace

template <Isa>
void fill_gaussian(uint64_t key, uint64_t position, float power, Sample* out, size_t count)
{
    Words lane{};
    for (uint32_t i = 0; i < float_lanes; ++i)
        lane[i] = i;

    // Two passes over a small batch keep each loop's chain of dependent steps short.
    constexpr size_t batch = 16;
    Words low[batch], high[batch];
    for (size_t done = 0; done < count; done += batch * float_lanes) {
        const size_t vectors = min(batch, (count - done + float_lanes - 1) / float_lanes);
        for (size_t v = 0; v < vectors; ++v) {
            const uint64_t first = position + done + v * float_lanes;
            Words a = uint32_t(first) + lane;
            Words b = uint32_t(first >> 32) - Words(a < lane);
            threefry(key, a, b);
            low[v] = a, high[v] = b;
        }
        for (size_t v = 0, at = done; v < vectors; ++v, at += float_lanes)
            store_complex(out + at, box_muller(low[v], high[v], power), count - at);
    }
}

template <Isa>
void add_scaled(Sample gain, const Sample* in, const Sample* noise, Sample* out, size_t count)
{
    const float re = gain.real(), im = gain.imag();
    for (size_t i = 0; i < count; i += float_lanes) {
        const Complexes x = load_complex(in + i, count - i), z = load_complex(noise + i, count - i);
        store_complex(out + i, {re * x.re - im * x.im + z.re, re * x.im + im * x.re + z.im},
                      count - i);
    }
}

template void fill_gaussian<this_isa>(uint64_t, uint64_t, float, Sample*, size_t);
template void add_scaled<this_isa>(Sample, const Sample*, const Sample*, Sample*, size_t);

} // namespace covertpcs
