"""Calls one of a running planner's services, for the operator's commands."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import SetBool, Trigger

from ..cores.core import Reply
from ..model import InputError
from .messages import topics
from .messages.inputs import check_name
from .runtime.loop import POLL, LoopNode, namespace_args, started

_REPLY_DISCOVERY_TIME = 0.3
"""Seconds for the planner to find a client that has found the planner. An earlier reply would be lost."""


def pause(namespace: str, timeout: float, paused: bool) -> Reply:
    return _call(namespace, timeout, SetBool, topics.PAUSE, data=paused)


def replan(namespace: str, timeout: float) -> Reply:
    return _call(namespace, timeout, Trigger, topics.REPLAN)


def withdraw(namespace: str, timeout: float, vehicle: str, withdrawn: bool) -> Reply:
    check_name(vehicle)
    return _call(namespace, timeout, SetBool, topics.WITHDRAW.format(vehicle), data=withdrawn)


def clear(namespace: str, timeout: float, vehicle: str | None) -> Reply:
    """Free a vehicle's reservation or, for no vehicle, the blocks."""
    if vehicle is None:
        return _call(namespace, timeout, Trigger, topics.CLEAR)
    check_name(vehicle)
    return _call(namespace, timeout, Trigger, topics.CLEAR_VEHICLE.format(vehicle))


def _call(namespace: str, timeout: float, kind: Any, service: str, **fields: bool) -> Reply:
    """Raises InputError unless the service is found within `timeout`, and answers within as long again."""
    with started(_Caller, namespace_args(namespace)) as caller:
        client = caller.create_client(kind, service)
        if not caller.wait_for(client.service_is_ready, timeout):
            raise InputError(caller.why_missing(service, timeout))
        caller.wait_for(lambda: False, _REPLY_DISCOVERY_TIME)
        answer = client.call_async(kind.Request(**fields))
        if not caller.wait_for(answer.done, timeout):
            raise InputError(
                f"{caller.resolve_service_name(service)} did not answer in {timeout:g} s. It may yet do as "
                "asked: see `mc-planner status`"
            )
        response = answer.result()
        return Reply(response.success, response.message)


class _Caller(LoopNode):
    def __init__(self) -> None:
        super().__init__(f"mc_operator_{os.getpid()}")
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def wait_for(self, done: Callable[[], bool], seconds: float) -> bool:
        """Whether `done()` comes true in time."""
        deadline = time.monotonic() + seconds
        while not done():
            if not self.running:
                raise KeyboardInterrupt
            if time.monotonic() > deadline:
                return False
            self._spinner.spin_once(timeout_sec=POLL)
        return True

    def why_missing(self, service: str, timeout: float) -> str:
        """Tells a wrong vehicle, a wrong namespace and no planner at all apart."""
        planners = self._planners()
        if self.get_namespace() in planners:
            name = self.resolve_service_name(service)
            return f"the planner has no service {name}: `mc-planner status` lists its vehicles"
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        where = f"in namespace {self.get_namespace()} of ROS domain {domain}"
        problem = f"no planner was found {where} in {timeout:g} s"
        if planners:
            problem += f"; there is one with --namespace {min(planners)}"
        return problem

    def _planners(self) -> set[str]:
        """The namespaces that have a planner, known by a topic of its own, since the node may be renamed."""
        ending = f"/{topics.SOLVING}"
        names = [name for name, _types in self.get_topic_names_and_types() if name.endswith(ending)]
        return {name.removesuffix(ending) or "/" for name in names if self.count_publishers(name)}

    def destroy_node(self) -> None:
        self._spinner.shutdown()
        super().destroy_node()
