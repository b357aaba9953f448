"""The Python API, for notebooks. `hfcast` exports its names."""
