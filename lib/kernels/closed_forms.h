// The functionals that need no quadrature.
#pragma once

#include <covertpcs/functional.h>

namespace covertpcs {

/// For the power and for each of the paper's bounds.
std::unique_ptr<Functional> make_closed_form(Quantity quantity, const Alphabet& alphabet);

} // namespace covertpcs
