"""Writers of a simulated scene's pixel cloud, priors and truth."""
