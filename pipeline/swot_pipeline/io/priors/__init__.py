"""Readers of the prior databases: SWORD, a user's centreline, and the lake database."""
