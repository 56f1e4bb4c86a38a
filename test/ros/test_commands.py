"""`mc-planner run` and `mc-planner status`."""

import os
import pty
import signal
import sys
import threading

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rig import PAIR, ROOT, SHUTTLE, Robot, World, children_of

from mc_planner.io.stored.visit_log import load_visits

QUICK = ["-p", "rate:=10", "-p", "time_limit:=0.2", "-p", "replan_time:=0.1", "-p", "listen_time:=0"]


def run(rig, *args, **options):
    return rig.module("mc_planner", "run", rig.scenario, *QUICK, *args, **options)


def test_a_simulated_run_ends_with_a_summary_stays_on_localhost_and_saves_nothing(rig):
    rig.scenario = rig.folder / "my site: #1.yaml"
    rig.write(PAIR)
    outward = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF", "ROS_STATIC_PEERS": "127.0.0.1"}
    process = run(rig, "--sim", "--speed", "inf", "--duration", "40", env=rig.env | outward)
    rig.until(lambda: "solved: " in rig.log(process))
    children = children_of(process)
    assert len(children) == 3
    for child in children:
        with open(f"/proc/{child}/environ") as stream:
            environment = stream.read()
        assert "RANGE=LOCALHOST" in environment and "ROS_STATIC_PEERS" not in environment
    assert rig.ended(process) == 0
    output = rig.log(process)
    assert "2 driving, 0 spare, 0 lost" in output and output.endswith("No deadline was missed.\n")
    assert "too little slack" not in output and not (rig.folder / "ros" / "mc_planner").exists()
    assert not any(os.path.exists(f"/proc/{child}") for child in children)


def test_a_missed_deadline_gives_status_1_and_a_tight_plan_a_warning(rig):
    rig.write(PAIR, sensors=[{**sensor, "period": 6} for sensor in PAIR["sensors"]], margin=0)
    process = run(rig, "--sim", "--speed", "100", "--duration", "25", "--fail", "r1@5", "--fail", "r0@2+0.2")
    assert rig.ended(process) == 1
    for text in (
        "too little slack",
        "r0 is repaired",
        "r1 fails",
        "r1 is lost",
        "Missed deadlines: ",
        "1 lost",
    ):
        assert text in rig.log(process)


def test_on_a_terminal_the_table_is_live_and_ctrl_c_stops_real_vehicles(rig):
    rig.write(
        SHUTTLE,
        sensors=[
            {"id": "[red]a\u202e", "position": 1, "period": 99},
            {**SHUTTLE["sensors"][1], "period": 99},
        ],
    )
    robot = Robot(World(rig, real=True), "r0", 1.0)
    screen, terminal = pty.openpty()
    process = run(
        rig,
        stdout=terminal,
        stderr=terminal,
        env=rig.env | {"TERM": "xterm", "COLUMNS": "120", "LINES": "30"},
    )
    shown = []

    def read():
        try:
            while data := os.read(screen, 4096):
                shown.append(data)
        except OSError:
            pass

    reader = threading.Thread(target=read)
    reader.start()
    os.close(terminal)
    rig.until(lambda: b"".join(shown).count(b"following") > 3)

    status = rig.module("mc_planner", "status", "--once", "--timeout", "60")
    assert rig.ended(status) == 0
    assert "r0 " in rig.log(status) and "following" in rig.log(status) and "[red]a\\u202e" in rig.log(status)

    rig.until(lambda: robot.moving)
    os.killpg(process.pid, signal.SIGINT)
    assert rig.ended(process) == 0
    rig.until(lambda: robot.stopped)
    reader.join()
    os.close(screen)
    assert b"No deadline was missed" in b"".join(shown) and b"Traceback" not in b"".join(shown)


def test_a_second_simulated_run_with_the_same_state_drives_as_the_first_did(rig):
    rig.scenario = ROOT / "test/faults/field/20-second-sim-run-hangs/scenario.yaml"
    for _ in range(2):
        process = run(rig, "--sim", "--speed", "inf", "--duration", "20", "-p", "state_dir:=state")
        assert rig.ended(process) == 0
        assert "1 driving" in rig.log(process)
    logs = [load_visits(path) for path in rig.folder.glob("state/*.jsonl")]
    assert len(logs) == 2 and all(len(log) >= 2 for log in logs), "each run has a log of its own"


def test_topics_are_renamed_by_a_pattern_by_one_vehicles_parameter_and_by_remapping(rig):
    rig.write(PAIR)
    renamed = [rig.listen(Twist, topic) for topic in ("/r0/cmd_vel_raw", "/other/cmd_vel")]
    poses, usual = rig.listen(Odometry, "/r0/odometry/filtered"), rig.listen(Twist, "/r0/cmd_vel")
    patterns = ["-p", "cmd_vel_topic:={vehicle}/cmd_vel_raw", "-p", "r0.odom_topic:=r0/odometry/filtered"]
    remapping = ["--ros-args", "-r", "r1/cmd_vel_raw:=other/cmd_vel"]
    process = run(rig, "--sim", "--speed", "inf", "--duration", "30", *patterns, *remapping)
    assert rig.ended(process) == 0 and "2 driving" in rig.log(process)
    assert poses and not usual
    assert all(any(command.linear.x for command in commands) for commands in renamed)


@pytest.mark.parametrize(
    ("args", "complaint"),
    [
        (["run", "site.yaml", "--fail", "r0@5"], "need --sim"),
        (["run", "site.yaml", "--sim", "--fail", "r9@5", *QUICK], "no vehicle is named 'r9'; there are r0"),
        (["run", "site.yaml", "--sim", "-p", "rate:=0"], "rate must be a finite number above 0"),
        (["run", "site.yaml", "-p", "cmd_vel_topic:={robot}/go"], "only {vehicle} may stand in braces"),
        (["run", "site.yaml", "--sim", "--fault", "crash:planner@5"], "cannot stage a crash"),
        (["run", "site.yaml", "--sim", "--headless"], "need --gazebo"),
        (["run", "site.yaml", "--sim", "--gazebo"], "not both"),
        (
            ["run", "site.yaml", "--gazebo", "--headless", "--model", "site.yaml"],
            "site.yaml:1: not valid XML",
        ),
        (["run", "site.yaml", "--gazebo", "--headless", "--fault", "removal:r0@5"], "stages a removal"),
        (["status", "--timeout", "0.2"], "no fleet was heard"),
    ],
)
def test_bad_input_gives_status_2_and_its_cause(rig, args, complaint):
    rig.write(SHUTTLE)
    process = rig.module("mc_planner", *args)
    assert rig.ended(process) == 2
    assert rig.log(process).count(complaint) == 1 and 'File "' not in rig.log(process)


def test_without_ros_the_command_says_what_to_install(rig):
    rig.write(SHUTTLE)
    code = "import sys; sys.modules['rclpy'] = None; from mc_planner.cli.main import main; main()"
    process = rig.spawn(sys.executable, "-c", code, "run", "site.yaml", "--sim")
    assert rig.ended(process) == 2 and "pip install '.[ros]'" in rig.log(process)


CTRL_C_AT_AN_IMPORT = """
import os, signal, sys
def press(event, args):
    if event == "import" and args[0] == sys.argv[-1] and not pressed:
        pressed.append(os.kill(os.getpid(), signal.SIGINT))
pressed = []
signal.signal(signal.SIGINT, signal.default_int_handler)  # As in a terminal: a background job ignores it.
sys.addaudithook(press)
sys.argv = ["mc-planner", "run", "site.yaml", "--sim", "--duration", "1", "-p", "rate:=0"]
from mc_planner.__main__ import main
main()
"""


@pytest.mark.parametrize("module", ["click", "numpy", "rich", "rclpy", "diagnostic_msgs"])
def test_ctrl_c_during_start_up_is_quiet(rig, module):
    rig.write(SHUTTLE)
    process = rig.spawn(sys.executable, "-c", CTRL_C_AT_AN_IMPORT.replace("sys.argv[-1]", repr(module)))
    assert (rig.ended(process), rig.log(process)) == (130, "")


def test_real_robots_with_no_spacing_are_warned_of_once_before_they_move(rig):
    rig.write(PAIR)
    planner = rig.start("planner", use_sim_time=False, state_dir="none")
    rig.says("fleet", "no `spacing`")
    lines = [line for line in rig.log(planner).splitlines() if "fleet: " not in line]
    assert sum("no `spacing`" in line for line in lines) == 1
