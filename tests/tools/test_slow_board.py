from tools.slow_board import measure


def test_the_wire_is_really_waited_for():
    stats, lines = measure("yoo-9", 0.5, 8, overlap=True)
    assert stats.frames + stats.skipped == 12 and "16 sweeps" in lines[0]
    assert stats.reading.quantile_s(0.5) > 0.025
