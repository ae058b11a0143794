"""From pixels to separate bodies of water (LakeSP ATBD §3.2 to §3.5)."""
