"""The entry points. Loading ROS takes a second, and Ctrl-C in that time must be as quiet as later."""

import gc
import importlib
import os
import signal
from functools import partial


def _start(name: str) -> None:
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    gc.disable()  # Until the node starts. Imports make no garbage, and looking for it takes a fifth of them.
    importlib.import_module(f"{__package__}.nodes.{name}").main()


planner = partial(_start, "planner")
monitor = partial(_start, "monitor")
follower = partial(_start, "follower")
simulator = partial(_start, "simulator")
gazebo_batteries = partial(_start, "gazebo_batteries")
