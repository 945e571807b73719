"""The nouns of a spin system: sites, lattices, clusters and models."""
