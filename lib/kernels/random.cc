#include <covertpcs/random.h>

#include "vector/noise.h"

namespace covertpcs {

void Gaussian::draw(Sample* out, size_t count, float power)
{
    dispatch([&](auto isa) { fill_gaussian<isa>(d_key, d_position, power, out, count); });
    d_position += count;
}

} // namespace covertpcs
