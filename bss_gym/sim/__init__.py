"""The compiled simulator and the `State` that policies see."""
