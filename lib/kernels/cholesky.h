// Symmetric positive definite systems, held in the lower triangle of a row-major square matrix.
#pragma once

#include <covertpcs/isa.h>

#include <cstddef>

namespace covertpcs::cholesky {

/// Factors in place, leaving reciprocals on the diagonal. False if the matrix is not definite.
template <Isa>
bool factor(double* matrix, size_t size);

/// Replaces the right-hand side `x` with the solution.
template <Isa>
void solve(const double* factored, size_t size, double* x);

} // namespace covertpcs::cholesky
