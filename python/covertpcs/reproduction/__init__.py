"""The figures and tables of Ma et al. from our own solvers, and some that go beyond them."""
