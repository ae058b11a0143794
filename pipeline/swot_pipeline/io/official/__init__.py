"""Writers of files in the mission's formats. They take plain tables and arrays, and know nothing of stages."""
