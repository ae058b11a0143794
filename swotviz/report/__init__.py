"""A self-contained HTML report of one reach or lake."""
