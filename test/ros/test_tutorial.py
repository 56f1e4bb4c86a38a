"""The tutorial after the installation, in order and in an empty folder, as a reader would type it."""

import signal

from geometry_msgs.msg import Twist
from manual import TUTORIAL, assert_shown, blocks, commands
from rig import Robot, World


class Reader:
    def __init__(self, rig):
        self._rig = rig
        self._output = ""
        self._first_terminal = None

    def follow(self, block):
        if block.file:
            (self._rig.folder / block.file).write_text(block.text, encoding="utf-8")
        else:
            typed = commands(block)
            assert 0 < len(typed) == block.text.count("$ "), f"this block is not run:\n{block.text}"
            for command in typed:
                self._type(command)

    def _type(self, command):
        if command.words[0] != "run":
            self._finish(self._rig.module("mc_planner", *command.words))
            assert_shown(command.shown, self._output)
        elif "--sim" in command.words:
            self._first_terminal = self._rig.module("mc_planner", *command.words)
            self._rig.joined()
        else:
            assert "Worst gap" in self.press_ctrl_c()
            self._drive_a_robot(command)

    def _finish(self, process):
        status = self._rig.ended(process)
        self._output = self._rig.log(process)
        assert status == 0, self._output

    def _drive_a_robot(self, command):
        heard = []
        world = World(self._rig, real=True, monitored=False)
        Robot(world, "ada", 0.0)
        self._rig.node.create_subscription(Twist, "/ada/cmd_vel_nav", heard.append, 10)
        self._first_terminal = self._rig.module("mc_planner", *command.words)
        self._rig.until(lambda: any(twist.linear.x or twist.angular.z for twist in heard), "ada to be driven")

    def press_ctrl_c(self):
        self._first_terminal.send_signal(signal.SIGINT)
        self._rig.ended(self._first_terminal)
        return self._rig.log(self._first_terminal)


def test_the_tutorial(rig):
    reader = Reader(rig)
    for block in blocks(TUTORIAL, "json", "csv", "yaml", "console"):
        reader.follow(block)
    assert "Traceback" not in reader.press_ctrl_c()
    assert {path.name for path in rig.folder.glob("*.html")} == {"plan.html", "failure.html", "docks.html"}
