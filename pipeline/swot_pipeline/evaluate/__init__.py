"""How far results lie from a truth: errors, scores, and sweeps over settings."""
