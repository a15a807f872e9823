import pytest
from gnuradio.pace.standards.dvbt.pacer import Pacer


@pytest.mark.parametrize("cost_s", [0.001, 0.02, 0.3])
def test_searches_take_their_share_and_pause_only_beyond_it(cost_s):
    pacer, passed_s = Pacer(0.2), 0
    for _ in range(1000):
        pacer.spend(cost_s)
        pacer.earn(step_s := 0.03 + pacer.pause_s(0.03))
        passed_s += step_s
        assert not pacer.is_spent
    assert 1000 * cost_s / passed_s == pytest.approx(min(cost_s / 0.03, 0.2), rel=0.01)
