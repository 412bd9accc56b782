"""For each procedure, coarse parameters that make a simulated run cheap."""

QUICK = {
    "responsivity": {"step": 40, "warm_up": 120, "readings": 10},
}
