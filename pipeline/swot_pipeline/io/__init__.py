"""Readers and writers. The fill values, spellings and units of each format end here, so no stage meets them."""
