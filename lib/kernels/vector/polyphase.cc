#include "polyphase.h"
#include "simd.h"

namespace covertpcs {

template <Isa>
void mix_down(const std::complex<float>* samples, size_t count, std::complex<double> weight,
              double radians, std::complex<float>* out)
{
    Complexes ramp;
    for (size_t i = 0; i < float_lanes; ++i)
        ramp.re[i] = float(__builtin_cos(radians * i)),
        ramp.im[i] = float(__builtin_sin(radians * i));
    const double turn_re = __builtin_cos(radians * float_lanes);
    const double turn_im = __builtin_sin(radians * float_lanes);
    double re = weight.real(), im = weight.imag();
    for (size_t n = 0; n < count; n += float_lanes) {
        const Complexes x = load_complex(samples + n, count - n);
        const Floats c = ramp.re * float(re) - ramp.im * float(im);
        const Floats s = ramp.re * float(im) + ramp.im * float(re);
        store_complex(out + n, {x.re * c - x.im * s, x.re * s + x.im * c});
        const double next_re = re * turn_re - im * turn_im;
        im = re * turn_im + im * turn_re;
        re = next_re;
    }
}

template <Isa>
void polyphase(const std::complex<float>* samples, const float* bank, size_t taps, uint32_t phases,
               double start, double step, std::complex<float>* out, size_t count)
{
    typedef float Quad __attribute__((vector_size(16)));
    for (size_t k = 0; k < count; ++k) {
        const auto time = uint32_t(start + double(k) * step);
        const auto* x = reinterpret_cast<const float*>(samples + time / phases);
        const float* row = bank + time % phases * 2 * taps;
        Floats sum{};
        for (size_t j = 0; j < 2 * taps; j += float_lanes)
            sum += load<Floats>(x + j) * load<Floats>(row + j);
        Quad quads[float_lanes / 4], total{};
        store(quads, sum);
        for (const Quad quad : quads)
            total += quad;
        auto* parts = reinterpret_cast<float*>(out + k);
        parts[0] = total[0] + total[2];
        parts[1] = total[1] + total[3];
    }
}

template void mix_down<this_isa>(const std::complex<float>*, size_t, std::complex<double>, double,
                                 std::complex<float>*);
template void polyphase<this_isa>(const std::complex<float>*, const float*, size_t, uint32_t,
                                  double, double, std::complex<float>*, size_t);

} // namespace covertpcs
