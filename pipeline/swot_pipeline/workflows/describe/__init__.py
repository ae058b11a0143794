"""What a file is and what can be made of it, for `swotviz info`."""
