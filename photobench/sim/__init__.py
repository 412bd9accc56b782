"""The simulated bench: a twin that knows the truth, seen through the real protocols."""
