"""Planning a network: standard figures, simulation and the optimiser."""
