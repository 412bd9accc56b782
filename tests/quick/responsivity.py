QUICK = {
    "responsivity": {"step": 40, "warm_up": 120, "readings": 10},
}
