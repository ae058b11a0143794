"""The lake processor of the LakeSP ATBD (CNES, 2023), one stage a module."""
