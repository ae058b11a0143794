"""Writers of our own output folders."""
