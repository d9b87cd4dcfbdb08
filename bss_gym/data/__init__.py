"""Operator files in, a scenario out: the work behind `bss-gym import`."""
