#include <covertpcs/isa.h>

#include <atomic>
#include <stdexcept>

namespace covertpcs {

namespace {

std::atomic<Isa>& chosen_isa()
{
    static std::atomic<Isa> isa{best_isa()};
    return isa;
}

} // namespace

Isa best_isa()
{
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return Isa::avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi2"))
        return Isa::avx2;
#endif
    return Isa::portable;
}

Isa active_isa() { return chosen_isa().load(std::memory_order_relaxed); }

void set_isa(Isa isa)
{
    if (isa > best_isa())
        throw std::invalid_argument("this processor lacks that instruction set");
    chosen_isa() = isa;
}

} // namespace covertpcs
