"""Lets a value on the command line win over a ROS parameter file.

ROS groups parameters by the node name that they are under before it applies them. A value under `mc_planner`
in a file therefore beats one under `/**`, even one that is given later.
"""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import yaml

from ..model import InputError

_PARAMETERS_KEY = "ros__parameters"


def without_parameters(path: Path, names: Collection[str]) -> str:
    """The text of a parameter file with `names` taken out, under whichever node they stand."""
    try:
        # Composed and not loaded, so that each value keeps its spelling: ROS reads `1e3` unlike PyYAML.
        document = yaml.compose(path.read_bytes(), yaml.SafeLoader)
    except OSError as error:
        raise InputError(f"{path}: cannot read this parameter file: {error.strerror}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path}: this parameter file is not YAML: {error}") from error
    if not isinstance(document, yaml.MappingNode):
        raise InputError(f"{path}: a parameter file starts with `/**:` and then `{_PARAMETERS_KEY}:`")
    _remove(document, names)
    return str(yaml.serialize(document))


def _remove(section: yaml.MappingNode, names: Collection[str]) -> None:
    """Take `names` out below `section`, which is the whole file, a namespace or a node."""
    for key, content in section.value:
        if not isinstance(content, yaml.MappingNode):
            continue
        if key.value == _PARAMETERS_KEY:
            content.value = [(name, value) for name, value in content.value if name.value not in names]
        else:
            _remove(content, names)
