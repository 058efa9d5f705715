#include <covertpcs/front_end.h>

#include "vector/front_end.h"

namespace covertpcs {

void FrontEnd::energies(const std::complex<float>* in, size_t windows, size_t length,
                        double mean_weight, double* out) const
{
    dispatch([&](auto isa) { window_energies<isa>(*this, in, windows, length, mean_weight, out); });
}

void FrontEnd::condition(const std::complex<float>* in, size_t windows, size_t length,
                         std::complex<float>* out) const
{
    dispatch([&](auto isa) { condition_windows<isa>(*this, in, windows, length, out); });
}

} // namespace covertpcs
