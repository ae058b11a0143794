"""A run as an output folder, in our formats or the mission's."""
