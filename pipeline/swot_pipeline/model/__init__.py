"""The records that every other package passes around: pixel clouds, priors, products and caveats."""
