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

/// What the two detectors made of one window, with Alice off and on.
struct WardenRecord {
    double uses, snr, energy_off, energy_on, log_ratio_off, log_ratio_on;

    static WardenRecord of(uint64_t uses, const Mixture& mixture, const WardenSums& off,
                           const WardenSums& on)
    {
        return {double(uses),      mixture.mean_energy(),      off.energy.total(),
                on.energy.total(), off.log_ratio_nats.total(), on.log_ratio_nats.total()};
    }
};

/// What Bob learnt in one window.
struct InformationRecord {
    double uses, nats, squared_nats;

    static InformationRecord of(uint64_t uses, const InformationSums& sums)
    {
        return {double(uses), sums.nats.total(), sums.squared_nats.total()};
    }
};

} // namespace covertpcs
