#include "ldpc_layers.h"
#include "simd.h"

#include <covertpcs/ldpc.h>

namespace covertpcs {

namespace {

typedef int16_t Shorts __attribute__((vector_size(vector_bytes)));
typedef int16_t HalfShorts __attribute__((vector_size(vector_bytes / 2)));
constexpr size_t lanes = vector_bytes / sizeof(int16_t);

Shorts filled(int16_t value) { return value - Shorts{}; }

Shorts magnitude(Shorts x) { return max(x, -x); }

/// The magnitude of a check's output for inputs of magnitudes a and b:
/// min(a, b) - f(|a - b|) + f(a + b), with f(x) = ln(1 + e^-x) taken as (3.25 - x)^2 / 16.
Shorts box_plus(Shorts a, Shorts b)
{
    static_assert(ldpc_units_per_nat == 32);
    const Shorts low = min(a, b), rest = 104 - max(a, b);
    const Shorts near = max(rest + low, Shorts{}), far = max(rest - low, Shorts{});
    return low - (((near - far) * (near + far) + 256) >> 9);
}

} // namespace

template <Isa>
void ldpc_quantise(const float* llrs, size_t count, int16_t* out)
{
    const Floats limit = splat(ldpc_channel_limit);
    for (size_t i = 0; i < count; i += float_lanes) {
        Floats x{};
        if (i + float_lanes <= count)
            x = load<Floats>(llrs + i);
        else
            std::memcpy(&x, llrs + i, (count - i) * sizeof(float));
        x = x == x ? x * float(ldpc_units_per_nat) : Floats{};
        x = min(max(x, -limit), limit) + (x < 0 ? splat(-0.5f) : splat(0.5f));
        store(out + i, __builtin_convertvector(__builtin_convertvector(x, Ints), HalfShorts));
    }
}

/// The approximate-min* rule: the least reliable edge gets its exact message, and the others share
/// the one that counts every input. It costs little more than min-sum and loses far less.
template <Isa>
void ldpc_update(const LdpcLayer& given)
{
    const LdpcLayer layer = given; // A copy, which the stores below cannot alias.
    const Shorts limit = filled(ldpc_message_limit);
    // Backwards, so that the first vector's second copy covers what the last vector spills.
    for (size_t block = (layer.lifting + lanes - 1) / lanes; block-- > 0;) {
        const size_t at = block * lanes;
        int16_t* messages = layer.messages + at * layer.degree;
        Shorts inputs[Ldpc::max_degree];
        Shorts signs = layer.leaf ? load<Shorts>(layer.leaf + at) : limit;
        Shorts least = magnitude(signs), others = limit;
        for (size_t e = 0; e < layer.degree; ++e) {
            inputs[e] = load<Shorts>(layer.from[e] + at) - load<Shorts>(messages + e * lanes);
            const Shorts size = min(magnitude(inputs[e]), limit);
            signs ^= inputs[e];
            others = box_plus(others, max(least, size));
            least = min(least, size);
        }
        const Shorts all = box_plus(others, least);
        for (size_t e = 0; e < layer.degree; ++e) {
            const Shorts size = magnitude(inputs[e]) == least ? others : all;
            const Shorts message = (signs ^ inputs[e]) < 0 ? -size : size;
            store(messages + e * lanes, message);
            store(layer.to[e] + at, inputs[e] + message);
            store(layer.to[e] + at + layer.lifting, inputs[e] + message);
        }
    }
}

template <Isa>
bool ldpc_satisfied(const LdpcLayer& layer)
{
    Shorts index, failed{};
    for (size_t i = 0; i < lanes; ++i)
        index[i] = int16_t(i);
    for (size_t at = 0; at < layer.lifting; at += lanes) {
        Shorts signs{}, undecided{};
        for (size_t e = 0; e < layer.degree; ++e) {
            const Shorts belief = load<Shorts>(layer.from[e] + at);
            signs ^= belief;
            undecided |= belief == 0;
        }
        failed |= ((signs < 0) | undecided) & (index < int16_t(layer.lifting - at));
    }
    return !any(Ints(failed));
}

template void ldpc_quantise<this_isa>(const float*, size_t, int16_t*);
template void ldpc_update<this_isa>(const LdpcLayer&);
template bool ldpc_satisfied<this_isa>(const LdpcLayer&);

} // namespace covertpcs
