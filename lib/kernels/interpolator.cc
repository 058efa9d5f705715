#include <covertpcs/interpolator.h>

#include "polyphase.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace covertpcs {

Interpolator::Interpolator(const std::vector<float>& bank, size_t taps)
    : d_taps(taps), d_phases(taps ? bank.size() / taps : 0)
{
    if (taps % 8 != 0 || d_phases < 1 || d_phases > 1024 || bank.size() % taps != 0)
        throw std::invalid_argument("a bank has 1 to 1024 phases, each a multiple of 8 taps long");
    for (const float weight : bank)
        d_bank.insert(d_bank.end(), 2, weight);
}

void Interpolator::read(const std::complex<float>* samples, size_t size,
                        std::complex<double> weight, double frequency, double start, double step,
                        std::complex<float>* out, size_t count) const
{
    if (!(step > 0 && step <= 1024 && std::abs(start) < 1e12 && std::isfinite(frequency)))
        throw std::invalid_argument("the times must be finite, and rise by at most 1024");
    constexpr size_t batch = 1024, spill = 16;
    const double radians = -2 * M_PI * frequency;
    std::vector<std::complex<float>> mixed(size_t(std::min(batch, count) * step) + d_taps + spill +
                                           3);

    for (size_t done = 0; done < count; done += batch) {
        const size_t outputs = std::min(batch, count - done);
        const double time = start + double(done) * step, whole = std::floor(time);
        const int64_t first = int64_t(whole) - int64_t(d_taps / 2) + 1;
        const int64_t end = first + int64_t(double(outputs) * step) + int64_t(d_taps) + 3;
        const int64_t from = std::clamp<int64_t>(0, first, end);
        const int64_t to = std::clamp<int64_t>(size, from, end);
        dispatch([&](auto isa) {
            std::fill_n(mixed.begin(), from - first, 0);
            if (from < to)
                mix_down<isa>(samples + from, to - from, weight * std::polar(1.0, radians * from),
                              radians, mixed.data() + (from - first));
            std::fill_n(mixed.begin() + (to - first), end - to, 0);
            polyphase<isa>(mixed.data(), d_bank.data(), d_taps, uint32_t(d_phases),
                           (time - whole) * d_phases + 0.5, step * d_phases, out + done, outputs);
        });
    }
}

} // namespace covertpcs
