"""Sensors' battery readings, from the topic to the orders and the statuses."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rig import ROOT, Robot, World
from sensor_msgs.msg import BatteryState

FIELD = ROOT / "test" / "faults" / "field"


def start(rig, case):
    """Return ann, the spare bo, and a way to publish one reading a second."""
    rig.scenario.write_text((FIELD / case / "scenario.yaml").read_text())
    world = World(rig)
    robots = Robot(world, "ann", 0.5), Robot(world, "bo", 4.0, 2.0)
    for node in ("planner", "monitor"):
        rig.start(node)
    publisher = rig.node.create_publisher(BatteryState, "/mc/battery", 10)
    rig.joined()
    rig.until(lambda: publisher.get_subscription_count() == 2)

    def read(sensor, *shares):
        for share in shares:
            publisher.publish(BatteryState(location=sensor, percentage=share, present=True))
            rig.run_for(1)

    return *robots, read


def test_one_reading_of_zero_changes_nothing(rig):
    _, bo, read = start(rig, "15-one-zero-reading")
    read("s2", 0.9, 0.9, 0.9, 0.0, *[0.9] * 10)
    assert rig.sensors["s2"]["period"] == 30 and rig.plans[-1]["revision"] == 1
    assert not rig.violations and rig.status("sensors", "mc_monitor").level == DiagnosticStatus.OK
    assert (bo.x, bo.y) == (4, 2)


def test_a_battery_that_stays_empty_is_an_error_and_is_served_first(rig):
    ann, _, read = start(rig, "11-empty-battery-on-time")
    arrays = rig.listen(DiagnosticArray, "/mc/sensors")
    rig.until(lambda: ann.x > 1 and ann.command[0] > 0.3)
    read("s0", 0.0, 0.0, 0.0)
    rig.until(lambda: "s0: its battery is empty" in rig.plans[-1]["reason"])
    assert rig.says("sensors", "battery low: s0", "mc_monitor").level == DiagnosticStatus.ERROR
    rig.until(lambda: ann.x < 0.3 or ann.x > 9)
    assert ann.x < 0.3, "it turns back, and does not finish its round first"
    status = arrays[-1].status[0]
    assert (status.name, status.level) == ("s0", DiagnosticStatus.ERROR) and "is empty" in status.message

    read("s0", 0.9, 0.9, 0.9, 0.9)
    rig.until(lambda: arrays[-1].status[0].level != DiagnosticStatus.ERROR)
