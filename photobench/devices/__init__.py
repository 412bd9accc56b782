"""ophyd devices, one module per instrument model. None has met real hardware so far."""

import os

os.environ.setdefault("OPHYD_CONTROL_LAYER", "dummy")  # there is no EPICS here to look for
