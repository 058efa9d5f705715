#include "cholesky.h"

#include "simd.h"

namespace covertpcs::cholesky {
namespace {

inline void subtract_multiple(double* __restrict to, const double* __restrict from, double factor,
                              size_t count)
{
    for (size_t i = 0; i < count; ++i)
        to[i] -= factor * from[i];
}

} // namespace

// The factor goes in the upper triangle, where every inner loop runs along a row.
template <Isa>
bool factor(double* matrix, size_t size)
{
    for (size_t i = 0; i < size; ++i) {
        double* row = matrix + i * size;
        for (size_t j = i + 1; j < size; ++j)
            row[j] = matrix[j * size + i];
        for (size_t k = 0; k < i; ++k) {
            const double* above = matrix + k * size + i;
            if (*above != 0)
                subtract_multiple(row + i, above, *above, size - i);
        }
        if (!(row[i] > 0))
            return false;
        row[i] = 1 / __builtin_sqrt(row[i]);
        for (size_t j = i + 1; j < size; ++j) {
            const double entry = row[j] * row[i];
            row[j] = __builtin_fabs(entry) > 1e-100 ? entry : 0; // Denormals are slow.
        }
    }
    return true;
}

template <Isa>
void solve(const double* factored, size_t size, double* x)
{
    for (size_t i = 0; i < size; ++i) {
        const double* diagonal = factored + i * size + i;
        x[i] *= *diagonal;
        subtract_multiple(x + i + 1, diagonal + 1, x[i], size - i - 1);
    }
    for (size_t i = size; i-- > 0;) {
        const double* row = factored + i * size;
        double rest = x[i];
        for (size_t j = size - 1; j > i; --j)
            rest -= row[j] * x[j];
        x[i] = rest * row[i];
    }
}

template bool factor<this_isa>(double*, size_t);
template void solve<this_isa>(const double*, size_t, double*);

} // namespace covertpcs::cholesky
