"""File formats as such, whatever they hold: NetCDF, Zarr, vector files and CSV."""
