// Sums over one of Willie's windows. They come out the same however the window is cut up.
#pragma once

#include <covertpcs/mixture.h>

#include <array>

namespace covertpcs {

/// Adds floats into eight doubles by their position, which is both fast and repeatable.
class StableSum
{
public:
    void add(const float* values, size_t count);
    double total() const;

private:
    std::array<double, 8> d_lanes{};
    size_t d_count = 0;
};

/// What Willie's two detectors see, in unit noise.
struct WardenSums {
    StableSum energy, log_ratio_nats;

    void add(const Mixture& mixture, const Sample* received, size_t count);
};

/// The information density at Bob, and its square.
struct InformationSums {
    StableSum nats, squared_nats;

    void add(const Mixture& mixture, const Sample* sent, const Sample* received, size_t count);
};

} // namespace covertpcs
