"""The `bss-gym` command: one Hydra app, and one module, for each of its commands."""
