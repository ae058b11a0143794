"""Descriptions of scenes to simulate: the built-in ones, random ones, and users' own."""
