"""Many passes, and passes too long to hold at once."""
