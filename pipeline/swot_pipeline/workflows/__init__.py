"""Whole jobs that the commands run: many passes, cycle averages, and describing a file."""
