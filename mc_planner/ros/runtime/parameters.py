"""ROS parameters, declared from the fields of a dataclass. `model.settings.setting` describes a field."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Mapping
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import InvalidParameterValueException
from rclpy.node import Node

from ...model import InputError
from ...model.settings import Range

T = TypeVar("T")

_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text", tuple: "a list"}
_LARGEST_INTEGER = 2**63 - 1


def declare(node: Node, settings: type[T], prefix: str = "", **defaults: Any) -> T:
    """Declare a read-only parameter for each field of a dataclass; log and return the values in force."""
    fields = dataclasses.fields(settings)  # type: ignore[arg-type]
    defaults = {field.name: field.default for field in fields} | defaults
    values = {
        field.name: _declare(node, prefix + field.name, defaults[field.name], field.metadata)
        for field in fields
    }
    if not prefix or values != defaults:
        listed = " ".join(f"{prefix}{name}={value!r}" for name, value in values.items())
        node.get_logger().info(f"settings: {listed}")
    return settings(**values)


def same_setting(settings: type, name: str) -> Any:
    """A field with the default and the description of one in another dataclass."""
    (field,) = (field for field in dataclasses.fields(settings) if field.name == name)
    return dataclasses.field(default=field.default, metadata=field.metadata)


def _declare(node: Node, name: str, default: Any, metadata: Mapping[str, Any]) -> Any:
    kind = type(default)
    if not node.has_parameter(name):
        try:
            node.declare_parameter(
                name, " ".join(default) if kind is tuple else default, _describe(kind, metadata)
            )
        except InvalidParameterValueException as error:
            raise InputError(f"parameter {name} must be {metadata['range']}: {error}") from None
    value = node.get_parameter(name).value
    if kind is tuple and isinstance(value, str):
        return tuple(value.replace(",", " ").split())
    if kind is tuple and isinstance(value, list):
        return tuple(map(str, value))
    if {kind, type(value)} == {int, float} and float(value).is_integer():
        return kind(value)
    if type(value) is not kind or (kind is float and math.isnan(value)):
        raise InputError(f"parameter {name} must be {_TYPE_NAMES[kind]}, not {value!r}")
    return value


def _describe(kind: type, metadata: Mapping[str, Any]) -> ParameterDescriptor:
    """Typing is dynamic because ROS would refuse `1` where the default is `1.0`."""
    descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
    descriptor.description = metadata.get("description", "")
    allowed: Range | None = metadata.get("range")
    if allowed is not None:
        descriptor.additional_constraints = str(allowed)
        if kind is int:
            high = int(min(allowed.high, _LARGEST_INTEGER))
            descriptor.integer_range = [IntegerRange(from_value=int(allowed.low), to_value=high)]
        else:
            low = float(allowed.low)
            top = float(min(allowed.high, sys.float_info.max))
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=top)]
    elif metadata.get("choices"):
        descriptor.additional_constraints = f"one of {', '.join(metadata['choices'])}"
    return descriptor
