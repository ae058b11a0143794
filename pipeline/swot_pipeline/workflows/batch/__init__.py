"""Many passes, and passes too long to hold in memory at once."""
