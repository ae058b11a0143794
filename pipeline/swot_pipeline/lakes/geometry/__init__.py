"""Where a lake's pixels lie, and its outline (LakeSP ATBD §3.6)."""
