"""A sample of the fault campaign."""

import pytest

from photobench.procedures import PROCEDURES
from tests.campaign import check_case, draw_case


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_a_fault_ends_in_a_sound_result_or_a_clear_stop(procedure, store):
    cases = [draw_case(procedure, seed, store) for seed in range(6)]
    for case in [each for each in cases if each.kind != "SIGKILL"][:2]:
        assert check_case(case, store) in ("recovered", "stopped")
