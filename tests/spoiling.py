"""Faults put into simulated files."""

import netCDF4

FLOAT_FILL = 9.96921e36


def overwrite(path, name, where, value):
    """Store a value, or a function of the old ones, in part of a NetCDF variable."""
    with netCDF4.Dataset(path, "a") as dataset:
        variable = dataset[name]
        variable.set_auto_maskandscale(False)
        values = variable[:]
        values[where] = value(values[where]) if callable(value) else value
        variable[:] = values


def hide(path, *names):
    """Rename variables or groups, so that no reader finds them."""
    with netCDF4.Dataset(path, "a") as dataset:
        for name in names:
            parent, _, own = name.rpartition("/")
            group = dataset[parent] if parent else dataset
            (group.renameGroup if own in group.groups else group.renameVariable)(own, f"hidden_{own}")
