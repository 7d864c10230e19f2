"""The benchmark of `auto`."""
