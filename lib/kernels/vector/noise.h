#pragma once

#include <covertpcs/isa.h>
#include <covertpcs/random.h>

namespace covertpcs {

template <Isa>
void fill_gaussian(uint64_t key, uint64_t position, float power, Sample* out, size_t count);

/// out = gain * in + noise.
template <Isa>
void add_scaled(Sample gain, const Sample* in, const Sample* noise, Sample* out, size_t count);

} // namespace covertpcs
