"""The radar: how it images the ground, and what it gets wrong."""
