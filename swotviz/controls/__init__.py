"""The widgets that change a `Session`."""
