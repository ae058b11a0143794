"""Each reach's discharge, from its height, width and slope."""
