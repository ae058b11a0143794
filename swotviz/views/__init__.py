"""The panels: the four of the first screen, and the two of the A/B page.

Each is a `View` of a `Session`. It draws the records that the stages made, works without the others, and computes no
science. Start with `base`.
"""
