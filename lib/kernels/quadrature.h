// The arithmetic on one square tile of a grid over a receiver's output plane, with unit noise.
#pragma once

#include <covertpcs/isa.h>

#include <cstddef>

namespace covertpcs::quadrature {

constexpr size_t side = 8, nodes = side * side;

struct alignas(64) Field {
    double at[nodes];
};

/// The first node of a tile, and the distance between nodes.
struct Corner {
    double re, im, step;
};

struct Source {
    double re, im, mass;
};

/// With q the output density and p0 that of silence: q ln q, or a divergence's integrand.
enum class Integrand { negentropy, d01, d10 };

/// What a tile keeps between calls. The last two are the integrand's derivatives in q.
struct Tile {
    Field silent, log_silent, first, second;
};

/// The density of the sources' outputs; if `centred`, less that of silence, without cancellation.
template <Isa>
void density(Corner corner, const Source* sources, size_t count, bool centred, Field& out);

/// The sum over nodes of `field` times the derivative of that density in ln gain.
template <Isa>
double density_slope(Corner corner, const Source* sources, size_t count, const Field& field);

template <Isa>
void silence(Corner corner, Tile& tile);

/// Sums the integrand for the mixture of `densities`, each with the weight of its group, and adds
/// `area` times its gradient to `gradient`. The densities are centred, except for negentropy.
template <Isa>
double integrate(Integrand integrand, const Field* densities, const size_t* groups, size_t count,
                 const double* weights, double area, Tile& tile, double* gradient);

/// Adds `factor` times the sums of density i, density j and `second`; `groups` must ascend.
template <Isa>
void add_products(const Field* densities, const size_t* groups, size_t count, const Field& second,
                  double factor, double* matrix, size_t stride);

} // namespace covertpcs::quadrature
