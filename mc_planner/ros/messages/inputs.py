"""Subscriptions and services beyond the plainest. A message that cannot be read is logged and dropped."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger

from ...control.sensing.report import Report
from ...control.sensing.sources.skew import Skew
from ...cores.core import Reply, names_in
from ...io.stored.orders_json import orders_from_json
from ...model import InputError, Orders, Scenario, Sensors
from ..runtime.loop import LoopNode
from . import topics
from .batteries import read_battery
from .convert import from_battery_state, from_report

T = TypeVar("T")

_BATTERY_QUEUE = 1000
"""A gateway may send the readings of all its sensors at once."""


def subscribe(
    node: Node, kind: type, topic: str, qos: QoSProfile, read: Callable[[Any], T], take: Callable[[T], None]
) -> None:
    """Call `take(read(message))` for each message on which `read` raises no InputError."""

    def on_message(message: Any) -> None:
        try:
            value = read(message)
        except InputError as error:
            node.get_logger().error(f"ignored a message on {topic}: {error}", throttle_duration_sec=5.0)
        else:
            take(value)

    node.create_subscription(kind, topic, on_message, qos)


def subscribe_to_orders(node: LoopNode, take: Callable[[Orders], None]) -> None:
    """`take` may raise InputError where the node's parameters do not fit the fleet; that ends the node."""

    def on_orders(orders: Orders) -> None:
        try:
            take(orders)
        except InputError as error:
            node.refusal = error

    subscribe(node, String, topics.PLAN, topics.LATCHED, _read_orders, on_orders)


def subscribe_to_batteries(
    node: LoopNode, scenario: Callable[[], Scenario], take: Callable[[float, str, float], None]
) -> None:
    """`take` gets the time, the sensor and its share of charge, for the sensors of `scenario()`."""

    @lru_cache(maxsize=1)
    def ids_of(sensors: Sensors) -> frozenset[str]:
        return frozenset(sensors.ids)

    def read(message: BatteryState) -> tuple[float, str, float]:
        sensor, time, share = read_battery(message, ids_of(scenario().sensors), node.now())
        return time, sensor, share

    qos = topics.best_effort(_BATTERY_QUEUE)
    subscribe(node, BatteryState, topics.BATTERY, qos, read, lambda reading: take(*reading))


def subscribe_to_charge(node: LoopNode, topic: str, take: Callable[[float, float, bool], None]) -> None:
    """`take` gets the time, the share of a vehicle's battery, and whether it is on a charger."""
    qos = topics.best_effort(1)
    subscribe(node, BatteryState, topic, qos, from_battery_state, lambda state: take(node.now(), *state))


class ReportFeed:
    """Hands on one follower's reports, and notes how its clock differs from this node's."""

    def __init__(self, node: LoopNode, name: str, take: Callable[[str, Report], None]) -> None:
        self._topic = topics.REPORT.format(name)
        self._skew: Skew | None = None

        def on_report(report: Report) -> None:
            self._skew = self._skew or Skew()
            self._skew.add(node.now(), report.time)
            take(name, report)

        subscribe(node, DiagnosticStatus, self._topic, topics.best_effort(1), from_report, on_report)

    @property
    def heard(self) -> bool:
        return self._skew is not None

    def problem(self, max_skew: float) -> str:
        if self._skew is None:
            return "its follower has not been heard"
        return self._skew.describe(self._topic, max_skew)


def serve_switch(node: Node, name: str, take: Callable[[bool], Reply]) -> None:
    """A SetBool service."""

    def on_request(request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        response.success, response.message = take(request.data)
        return response

    node.create_service(SetBool, name, on_request)


def serve_trigger(node: Node, name: str, take: Callable[[], Reply]) -> None:
    """A Trigger service."""

    def on_request(request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = take()
        return response

    node.create_service(Trigger, name, on_request)


def serve_later(node: Node, kind: Any, name: str, take: Callable[[Any, Callable[[Any], None]], None]) -> None:
    """A service that is answered later: `take` gets the request, and the function that replies.

    An `async` callback would do the same, but Jazzy's EventsExecutor cannot run one.
    """
    requests: list[Any] = []

    def on_request(request: Any, response: Any) -> Any:
        requests.append(request)
        return response

    service: Any = node.create_service(kind, name, on_request)
    send = service.send_response
    service.send_response = lambda _, header: take(requests.pop(), lambda response: send(response, header))


def check_name(name: str) -> None:
    """Raises InputError for a vehicle's name that cannot be part of a topic's."""
    try:
        validate_topic_name(topics.ODOM.format(name))
    except Exception as error:  # rclpy's exceptions for this share no other base
        raise InputError(f"{name!r} cannot name a vehicle: {error}") from None


def _read_orders(message: String) -> Orders:
    orders = orders_from_json(message.data)
    for name in names_in(orders):
        check_name(name)
    return orders
