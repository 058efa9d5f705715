#pragma once

#include <covertpcs/front_end.h>
#include <covertpcs/isa.h>

namespace covertpcs {

template <Isa>
void window_energies(const FrontEnd& front, const std::complex<float>* in, size_t windows,
                     size_t length, double mean_weight, double* out);

template <Isa>
void condition_windows(const FrontEnd& front, const std::complex<float>* in, size_t windows,
                       size_t length, std::complex<float>* out);

} // namespace covertpcs
