#include "correlation.h"
#include "simd.h"

namespace covertpcs {

namespace {

Complexes operator+(Complexes a, Complexes b) { return {a.re + b.re, a.im + b.im}; }
Complexes operator-(Complexes a, Complexes b) { return {a.re - b.re, a.im - b.im}; }
Complexes times_j(Complexes a) { return {-a.im, a.re}; }

Complexes times(Complexes a, float re, float im)
{
    return {a.re * re - a.im * im, a.re * im + a.im * re};
}

struct Four {
    Complexes at[4];
};

/// A four-point inverse DFT, in bit-reversed order.
Four butterfly(Complexes a, Complexes b, Complexes c, Complexes d)
{
    const Complexes even = a + c, odd = b + d, left = a - c, right = times_j(b - d);
    return {{even + odd, even - odd, left + right, left - right}};
}

/// Decimation in frequency, depth first so that it stays in cache. Nothing is put back in order:
/// each output is only compared with the best so far.
struct Search {
    const Correlation& block;
    Complexes* const values;
    Floats best{};
    Ints best_index{};

    Complexes turned(Complexes z, size_t k) const
    {
        return times(z, block.twiddles[2 * k], block.twiddles[2 * k + 1]);
    }

    /// One stage over values[first] onward, whose inputs `read` gives; then the stages below it.
    template <class Read>
    void transform(size_t first, size_t size, Read read)
    {
        Complexes* x = values + first;
        const size_t stride = block.size / size, part = size / 4;
        for (size_t i = 0; i < part; ++i) {
            const Four y =
                butterfly(read(i), read(i + part), read(i + 2 * part), read(i + 3 * part));
            x[i] = y.at[0];
            x[i + part] = turned(y.at[1], 2 * i * stride);
            x[i + 2 * part] = turned(y.at[2], i * stride);
            x[i + 3 * part] = turned(y.at[3], 3 * i * stride);
        }
        if (part <= 4)
            return finish(first, size, part);
        for (size_t quarter = 0; quarter < 4; ++quarter)
            transform_in_place(first + quarter * part, part);
    }

    void transform_in_place(size_t first, size_t size)
    {
        transform(first, size, [x = values + first](size_t i) { return x[i]; });
    }

    /// The last stage: transforms of 2 or 4 points.
    void finish(size_t first, size_t size, size_t points)
    {
        Floats top = best;
        Ints top_index = best_index;
        for (size_t at = first; at < first + size; at += 4) {
            const Complexes* x = values + at;
            const Four y = points == 4 ? butterfly(x[0], x[1], x[2], x[3])
                                       : Four{{x[0] + x[1], x[0] - x[1], x[2] + x[3], x[2] - x[3]}};
            for (size_t i = 0; i < 4; ++i) {
                const Complexes z = y.at[i];
                const Floats score = (z.re * z.re + z.im * z.im) * block.weights[at + i];
                top_index = score > top ? int32_t(at + i) - Ints{} : top_index;
                top = max(score, top);
            }
        }
        best = top;
        best_index = top_index;
    }
};

} // namespace

template <Isa>
Correlator::Peak correlation_peak(const Correlation& block, const float* pattern_spectrum)
{
    Correlator::Peak peak{};
    for (size_t bin = 0; bin < block.bins; bin += float_lanes) {
        Search search{block, static_cast<Complexes*>(block.scratch)};
        search.transform(0, block.size, [&](size_t k) {
            const Complexes x{load<Floats>(block.re + bin + k), load<Floats>(block.im + bin + k)};
            return times(x, pattern_spectrum[2 * k], -pattern_spectrum[2 * k + 1]);
        });
        for (size_t lane = 0; lane < float_lanes; ++lane)
            if (search.best[lane] > peak.score)
                peak = {uint32_t(search.best_index[lane]), uint32_t(bin + lane), search.best[lane]};
    }
    return peak;
}

template Correlator::Peak correlation_peak<this_isa>(const Correlation&, const float*);

} // namespace covertpcs
