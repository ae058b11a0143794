"""Many passes taken together: the cycle averages of rivers and lakes.

SWOT repeats its ground track every 21 days, a *cycle*. Within one cycle, several passes may see the same reach or lake.
The mission's RiverAvg and LakeAvg products give each feature one row a cycle.
"""
