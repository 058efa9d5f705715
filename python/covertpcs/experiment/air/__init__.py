"""The simulated air: a stand-in for Alice's radio, and a path to each receiver."""
