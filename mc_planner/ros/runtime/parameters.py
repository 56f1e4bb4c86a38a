"""ROS parameters, declared from the fields of a dataclass."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ...model import InputError

T = TypeVar("T")

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", tuple: "a list"}


def declare(node: Node, settings: type[T], prefix: str = "", **defaults: Any) -> T:
    """Declare a read-only parameter for each field of a dataclass; log and return the values in force."""
    fields = dataclasses.fields(settings)  # type: ignore[arg-type]
    defaults = {field.name: field.default for field in fields} | defaults
    values = {name: _declare(node, prefix + name, default) for name, default in defaults.items()}
    if not prefix or values != defaults:
        node.get_logger().info("settings: " + " ".join(f"{prefix}{k}={v!r}" for k, v in values.items()))
    return settings(**values)


def require_positive(settings: Any, *names: str) -> None:
    """Refuse settings in which one of these fields is not a finite number above zero."""
    for name in names:
        if not 0 < getattr(settings, name) < math.inf:
            raise InputError(f"parameter {name} must be finite and above 0, not {getattr(settings, name)}")


def _declare(node: Node, name: str, default: Any) -> Any:
    """Typing is dynamic because ROS would refuse `1` where the default is `1.0`."""
    kind = type(default)
    if not node.has_parameter(name):
        descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
        node.declare_parameter(name, " ".join(default) if kind is tuple else default, descriptor)
    value = node.get_parameter(name).value
    if kind is tuple and isinstance(value, str | list):
        return tuple(value.replace(",", " ").split() if isinstance(value, str) else map(str, value))
    if {kind, type(value)} == {int, float} and float(value).is_integer():
        return kind(value)
    if type(value) is not kind or value != value:
        raise InputError(f"parameter {name} must be {_KINDS[kind]}, not {value!r}")
    return value
