"""Readers of finished products: ours, the mission's, and Hydrocron's replies."""
