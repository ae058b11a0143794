"""Readers of independent measurements: gauges and ICESat-2."""
