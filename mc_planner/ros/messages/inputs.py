"""Subscriptions and services beyond the plainest. A message that cannot be read is logged and dropped."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.validate_topic_name import validate_topic_name
from std_msgs.msg import String

from ...control.sensing.report import Report
from ...io.stored.orders_json import orders_from_json
from ...model import InputError, Orders
from ..runtime.loop import LoopNode
from . import topics
from .convert import from_report

T = TypeVar("T")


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


def subscribe_to_reports(node: Node, name: str, take: Callable[[str, Report], None]) -> None:
    topic, qos = topics.REPORT.format(name), topics.best_effort(1)
    subscribe(node, DiagnosticStatus, topic, qos, from_report, lambda report: take(name, report))


def serve_later(node: Node, kind: type, name: str, take: Callable[[Callable[[Any], None]], None]) -> None:
    """A service that is answered once its callback has returned: `take` gets the function that replies.

    An `async` callback would do the same, but Jazzy's EventsExecutor cannot run one.
    """
    service: Any = node.create_service(kind, name, lambda request, response: response)
    send = service.send_response
    service.send_response = lambda _, header: take(lambda response: send(response, header))


def names_in(orders: Orders) -> tuple[str, ...]:
    """The whole fleet, spares included."""
    return orders.scenario.vehicles.names or orders.plan.names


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
