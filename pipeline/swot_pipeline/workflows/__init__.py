"""Whole jobs, from the files that a command is given to those that it writes. The commands only print."""
