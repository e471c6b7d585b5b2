"""Local moves, the Metropolis walks made of them, and the search for weight that a sampler misses."""
