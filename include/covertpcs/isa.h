// Choice of instruction set at run time.
#pragma once

#include <type_traits>

namespace covertpcs {

enum class Isa { portable, avx2, avx512 };

/// The widest set that this processor runs.
Isa best_isa();

/// The set that the kernels use: the best, unless set_isa() chose another.
Isa active_isa();

/// Throws std::invalid_argument if the processor lacks `isa`.
void set_isa(Isa isa);

/// Calls `call` with the active set as a compile-time constant:
///
///     dispatch([&](auto isa) { fill_noise<isa>(state, out, count); });
template <class Call>
decltype(auto) dispatch(Call&& call)
{
#if defined(__x86_64__)
    const Isa isa = active_isa();
    if (isa == Isa::avx512)
        return call(std::integral_constant<Isa, Isa::avx512>{});
    if (isa == Isa::avx2)
        return call(std::integral_constant<Isa, Isa::avx2>{});
#endif
    return call(std::integral_constant<Isa, Isa::portable>{});
}

} // namespace covertpcs
