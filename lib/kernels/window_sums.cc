#include <covertpcs/window_sums.h>

#include <algorithm>
#include <numeric>

namespace covertpcs {

namespace {
constexpr size_t batch = 1024;
}

void StableSum::add(const float* values, size_t count)
{
    auto lanes = d_lanes;
    size_t i = 0;
    for (; i < count && (d_count + i) % 8 != 0; ++i)
        lanes[(d_count + i) % 8] += values[i];
    for (; i + 8 <= count; i += 8)
        for (size_t lane = 0; lane < 8; ++lane)
            lanes[lane] += values[i + lane];
    for (size_t lane = 0; i < count; ++i, ++lane)
        lanes[lane] += values[i];
    d_lanes = lanes;
    d_count += count;
}

double StableSum::total() const { return std::accumulate(d_lanes.begin(), d_lanes.end(), 0.0); }

void WardenSums::add(const Mixture& mixture, const Sample* received, size_t count)
{
    float values[batch];
    for (size_t done = 0; done < count; done += batch) {
        const size_t size = std::min(batch, count - done);
        const Sample* y = received + done;
        mixture.log_ratios(y, size, values);
        log_ratio_nats.add(values, size);
        for (size_t i = 0; i < size; ++i)
            values[i] = y[i].real() * y[i].real() + y[i].imag() * y[i].imag();
        energy.add(values, size);
    }
}

void InformationSums::add(const Mixture& mixture, const Sample* sent, const Sample* received,
                          size_t count)
{
    float values[batch];
    for (size_t done = 0; done < count; done += batch) {
        const size_t size = std::min(batch, count - done);
        mixture.information(sent + done, received + done, size, values);
        nats.add(values, size);
        for (size_t i = 0; i < size; ++i)
            values[i] *= values[i];
        squared_nats.add(values, size);
    }
}

} // namespace covertpcs
