"""The start-up script of bluesky-queueserver for one bench. Runs go to PHOTOBENCH_STORE."""

import os

from photobench import queue_namespace

globals().update(
    queue_namespace(os.environ["PHOTOBENCH_BENCH"], sim=os.environ.get("PHOTOBENCH_SIM") == "1")
)
