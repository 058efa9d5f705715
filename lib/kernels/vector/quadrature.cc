#include "quadrature.h"

#include "simd.h"

namespace covertpcs::quadrature {
namespace {

constexpr size_t row_vectors = side / double_lanes, vectors = nodes / double_lanes;
constexpr double ln2 = 0.6931471805599453, log_pi = 1.1447298858494002;
constexpr double least_density = 1e-290;

inline Doubles all(double value) { return value - Doubles{}; }
inline Doubles get(const Field& field, size_t v)
{
    return load<Doubles>(field.at + v * double_lanes);
}
inline void put(Field& field, size_t v, Doubles x) { store(field.at + v * double_lanes, x); }

/// Adds halves, which is quicker than adding lanes in turn.
inline double total(Doubles x)
{
    typedef double Pair __attribute__((vector_size(16)));
    Pair pairs[double_lanes / 2];
    std::memcpy(pairs, &x, sizeof x);
    for (size_t half = double_lanes / 4; half > 0; half /= 2)
        for (size_t i = 0; i < half; ++i)
            pairs[i] += pairs[i + half];
    return pairs[0][0] + pairs[0][1];
}

/// e^x - 1 to a double's precision, for |x| up to ln 2 / 2.
inline Doubles small_expm1(Doubles x)
{
    const Doubles x2 = x * x, x4 = x2 * x2;
    const Doubles low = (1.0 / 2 + x * (1.0 / 6)) + x2 * (1.0 / 24 + x * (1.0 / 120));
    const Doubles mid = (1.0 / 720 + x * (1.0 / 5040)) + x2 * (1.0 / 40320 + x * (1.0 / 362880));
    const Doubles top =
        (1.0 / 3628800 + x * (1.0 / 39916800)) + x2 * (1.0 / 479001600 + x * (1.0 / 6227020800));
    return x + x2 * (low + x4 * (mid + x4 * top));
}

/// The noise density along one axis. It stops at e^-150, so that products are never denormal.
inline Doubles gaussian(Doubles distance)
{
    constexpr double rounder = 6755399441055744.0; // 1.5 * 2^52 leaves the integer in the low bits.
    const Doubles x = max(-distance * distance, all(-150.0));
    const Doubles shifted = x * (1 / ln2) + rounder, whole = shifted - rounder;
    const Doubles rest =
        (x - whole * 6.93147180369123816490e-01) - whole * 1.90821492927058770002e-10;
    const Doubles mantissa = (1.0 + small_expm1(rest)) * 0.5641895835477563;
    return Doubles(Longs(mantissa) + (Longs(shifted) << 52));
}

/// 2 artanh z - 2 z, for |z| up to 0.172.
inline Doubles artanh_tail(Doubles z)
{
    const Doubles u = z * z, u2 = u * u, u4 = u2 * u2;
    const Doubles low = (2.0 / 3 + u * (2.0 / 5)) + u2 * (2.0 / 7 + u * (2.0 / 9));
    const Doubles top = (2.0 / 11 + u * (2.0 / 13)) + u2 * (2.0 / 15 + u * (2.0 / 17));
    return z * u * (low + u4 * (top + u4 * (2.0 / 19)));
}

inline Doubles logarithm(Doubles x)
{
    const Longs exponent = (Longs(x) - 0x3fe6a09e667f3bcd) >> 52;
    const Doubles m = Doubles(Longs(x) - exponent * (int64_t{1} << 52));
    const Doubles z = (m - 1.0) / (m + 1.0);
    return __builtin_convertvector(exponent, Doubles) * ln2 + (2.0 * z + artanh_tail(z));
}

/// Values along one side of a tile.
struct Line {
    Doubles part[row_vectors];
    double operator[](size_t i) const { return part[i / double_lanes][i % double_lanes]; }
};

template <class Make>
inline Line each(Make make)
{
    Line line;
    for (size_t v = 0; v < row_vectors; ++v)
        line.part[v] = make(v);
    return line;
}

inline Line positions(double first, double step)
{
    constexpr double counting[side] = {0, 1, 2, 3, 4, 5, 6, 7};
    return each(
        [&](size_t v) { return first + step * load<Doubles>(counting + v * double_lanes); });
}

inline Line bell(const Line& y, double centre)
{
    return each([&](size_t v) { return gaussian(y.part[v] - centre); });
}

/// moved - still, where those are the bells round `centre` and round zero.
inline Line bell_change(const Line& y, double centre, const Line& moved, const Line& still)
{
    return each([&](size_t v) {
        const Doubles exponent = centre * (2.0 * y.part[v] - centre);
        return exponent * exponent < 0.12 ? still.part[v] * small_expm1(exponent)
                                          : moved.part[v] - still.part[v];
    });
}

inline void add_outer(Doubles* sum, double mass, const Line& across, const Line& down)
{
    const Line scaled = each([&](size_t v) { return mass * across.part[v]; });
#pragma GCC unroll 8
    for (size_t row = 0; row < side; ++row)
        for (size_t v = 0; v < row_vectors; ++v)
            sum[row * row_vectors + v] += down[row] * scaled.part[v];
}

inline double dot(const Doubles* left, const Field& right)
{
    Doubles even{}, odd{};
#pragma GCC unroll 4
    for (size_t v = 0; v < vectors; v += 2)
        even += left[v] * get(right, v), odd += left[v + 1] * get(right, v + 1);
    return total(even + odd);
}

struct Terms {
    Doubles value, first, second;
};

inline Terms negentropy_terms(Doubles mixture)
{
    const Doubles q = max(mixture, all(least_density)), log_q = logarithm(q);
    return {q * log_q, log_q, 1.0 / q};
}

/// Each integrand has a multiple of the excess q - p0 added, which integrates to zero and leaves
/// terms that are never negative, so nothing cancels however weak the signal is.
inline Terms divergence_terms(Integrand integrand, Doubles excess, Doubles p0, Doubles log_p0)
{
    const Doubles q = max(p0 + excess, p0 * 1e-16), z = excess / (p0 + q), tail = artanh_tail(z);
    const auto near = z * z < 0.029;
    const Doubles log_ratio = near ? 2.0 * z + tail : logarithm(q) - log_p0;
    const Doubles d01 = near ? excess * z - p0 * tail : excess - p0 * log_ratio;
    const Doubles inverse = 1.0 / q;
    if (integrand == Integrand::d01)
        return {d01, excess * inverse, p0 * inverse * inverse};
    return {excess * log_ratio - d01, log_ratio, inverse};
}

} // namespace

template <Isa>
void density(Corner corner, const Source* sources, size_t count, bool centred, Field& out)
{
    const Line re = positions(corner.re, corner.step), im = positions(corner.im, corner.step);
    Doubles sum[vectors] = {};
    if (centred) {
        const Line still_re = bell(re, 0), still_im = bell(im, 0);
        for (const Source* s = sources; s != sources + count; ++s) {
            const Line moved_re = bell(re, s->re), moved_im = bell(im, s->im);
            if (s->re * s->re + s->im * s->im > 0.1) { // Here it is the other form that cancels.
                add_outer(sum, s->mass, moved_re, moved_im);
                add_outer(sum, -s->mass, still_re, still_im);
                continue;
            }
            add_outer(sum, s->mass, bell_change(re, s->re, moved_re, still_re), moved_im);
            add_outer(sum, s->mass, still_re, bell_change(im, s->im, moved_im, still_im));
        }
    } else {
        for (const Source* s = sources; s != sources + count; ++s)
            add_outer(sum, s->mass, bell(re, s->re), bell(im, s->im));
    }
    std::memcpy(out.at, sum, sizeof sum);
}

template <Isa>
double density_slope(Corner corner, const Source* sources, size_t count, const Field& field)
{
    const Line re = positions(corner.re, corner.step), im = positions(corner.im, corner.step);
    const auto pulled = [](const Line& y, double centre, const Line& moved) {
        return each([&](size_t v) { return centre * (y.part[v] - centre) * moved.part[v]; });
    };
    Doubles sum[vectors] = {};
    for (const Source* s = sources; s != sources + count; ++s) {
        const Line moved_re = bell(re, s->re), moved_im = bell(im, s->im);
        add_outer(sum, s->mass, pulled(re, s->re, moved_re), moved_im);
        add_outer(sum, s->mass, moved_re, pulled(im, s->im, moved_im));
    }
    return dot(sum, field);
}

template <Isa>
void silence(Corner corner, Tile& tile)
{
    const Line re = positions(corner.re, corner.step), im = positions(corner.im, corner.step);
    const Line across = bell(re, 0), down = bell(im, 0);
    for (size_t row = 0; row < side; ++row)
        for (size_t v = 0; v < row_vectors; ++v) {
            const Doubles energy = re.part[v] * re.part[v] + im[row] * im[row];
            put(tile.silent, row * row_vectors + v, across.part[v] * down[row]);
            put(tile.log_silent, row * row_vectors + v, -energy - log_pi);
        }
}

template <Isa>
double integrate(Integrand integrand, const Field* densities, const size_t* groups, size_t count,
                 const double* weights, double area, Tile& tile, double* gradient)
{
    Doubles mixture[vectors] = {}, first[vectors], sum{};
    for (size_t i = 0; i < count; ++i)
#pragma GCC unroll 8
        for (size_t v = 0; v < vectors; ++v)
            mixture[v] += weights[groups[i]] * get(densities[i], v);
    for (size_t v = 0; v < vectors; ++v) {
        const Terms terms = integrand == Integrand::negentropy
                                ? negentropy_terms(mixture[v])
                                : divergence_terms(integrand, mixture[v], get(tile.silent, v),
                                                   get(tile.log_silent, v));
        sum += terms.value;
        put(tile.first, v, first[v] = terms.first);
        put(tile.second, v, terms.second);
    }
    for (size_t i = 0; i < count; ++i)
        gradient[groups[i]] += area * dot(first, densities[i]);
    return area * total(sum);
}

template <Isa>
void add_products(const Field* densities, const size_t* groups, size_t count, const Field& second,
                  double factor, double* matrix, size_t stride)
{
    for (size_t i = 0; i < count; ++i) {
        Doubles left[vectors];
#pragma GCC unroll 8
        for (size_t v = 0; v < vectors; ++v)
            left[v] = get(densities[i], v) * get(second, v) * factor;
        double* row = matrix + groups[i] * stride;
        for (size_t j = 0; j <= i; ++j)
            row[groups[j]] += dot(left, densities[j]);
    }
}

template void density<this_isa>(Corner, const Source*, size_t, bool, Field&);
template double density_slope<this_isa>(Corner, const Source*, size_t, const Field&);
template void silence<this_isa>(Corner, Tile&);
template double integrate<this_isa>(Integrand, const Field*, const size_t*, size_t, const double*,
                                    double, Tile&, double*);
template void add_products<this_isa>(const Field*, const size_t*, size_t, const Field&, double,
                                     double*, size_t);

} // namespace covertpcs::quadrature
