from hal.errors import HardwareError
from hal.frontend import FrontEnd, Line


class Log(list):
    broken = None

    def set(self, pin, high):
        if pin == self.broken:
            raise HardwareError("stuck")
        self.append((pin, high))

    def play(self, steps):
        self.clear()
        for wait_s in steps:
            self.append(wait_s)
        return self


def test_lines_go_on_in_order_with_amplifiers_last_and_off_in_reverse():
    lines = [
        Line("amplifier", 3, True, 0.003),
        Line("clock", 2, settle_s=0.02),
        Line("power", 1, settle_s=0.1),
    ]
    front_end = FrontEnd(lines, pins := Log(), 4)
    assert pins.play(front_end.power_up()) == [(2, True), 0.02, (1, True), 0.1]
    assert pins.play(front_end.arm()) == [(3, False), 0.003]
    pins.clear()
    front_end.power_off()
    assert pins == [(3, True), (1, False), (2, False)]


def test_turns_break_before_they_make():
    lines = [
        Line("switch", 9, settle_s=0.5, modules=(1,)),
        *(Line("amplifier", m, False, 0.1, (m,)) for m in (0, 1)),
    ]
    front_end = FrontEnd(lines, pins := Log(), 2)
    assert pins.play(front_end.arm()) == []
    assert pins.play(front_end.select(0)) == [(0, True), 0.1]
    assert pins.play(front_end.select(1)) == [(0, False), (9, True), 0.5, (1, True), 0.1]
    assert pins.play(front_end.select(1)) == []
    assert pins.play(front_end.select(0)) == [(1, False), (9, False), 0.5, (0, True), 0.1]


def test_a_power_cycle_takes_the_narrowest_line():
    lines = [Line("power", 1), Line("power", 2, modules=(0, 1)), Line("amplifier", 3, modules=(1,))]
    front_end = FrontEnd(lines, pins := Log(), 4)
    assert (front_end.power_group(0), front_end.power_group(3)) == ({0, 1}, {0, 1, 2, 3})
    front_end.power_down({0, 1})
    assert pins == [(3, False), (2, False)]


def test_a_stuck_line_does_not_keep_the_others_on(caplog):
    front_end = FrontEnd([Line("power", 1), Line("amplifier", 2)], pins := Log(), 1)
    pins.broken = 2
    front_end.power_off()
    assert pins == [(1, False)]
    assert "amplifier line may still be on" in caplog.text
