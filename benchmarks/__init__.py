"""What `make bench` measures. docs/accuracy.md gives the method."""
