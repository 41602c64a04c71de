"""Stamps from clocks that differ."""

import time

from ltlpsi_ros.ros.runtime.clock import CausalClock


def test_no_effect_is_stamped_before_its_cause_though_the_clocks_differ():
    clock = CausalClock()
    cause = time.time() + 3600
    clock.observe(cause)
    clock.observe(float('inf'))
    clock.observe(0.0)
    first = clock.now()
    second = clock.now()
    assert cause < first < second < cause + 3600
