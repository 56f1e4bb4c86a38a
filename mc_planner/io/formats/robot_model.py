"""Reads a user's robot model for the Gazebo world."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element
from xml.sax import SAXParseException

from defusedxml import DefusedXmlException, sax

from ...model import InputError
from ..parsing import limits
from ..parsing.text import read_bytes
from ..parsing.xml_tree import TreeHandler


def load_robot_model(path: Path) -> Element:
    """The one `<model>` of an SDFormat file. Paths in it are made absolute, so that it can be moved."""
    tree = TreeHandler(path, keep_prefixes=True)
    try:
        sax.parseString(read_bytes(path, limits.YAML_BYTES), tree)
    except DefusedXmlException:
        raise InputError(f"{path}: XML entities are not loaded; remove the DOCTYPE") from None
    except SAXParseException as error:
        raise InputError(f"{path}:{error.getLineNumber()}: not valid XML: {error.getMessage()}") from None
    except (LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: its encoding cannot be read ({error}); save it as UTF-8") from None
    root = tree.builder.close()
    if root.tag == "robot":
        raise InputError(f"{path}: this is URDF; convert it with `gz sdf -p {path.name} > robot.sdf`")
    models = root.findall("model")
    if root.tag != "sdf" or len(models) != 1:
        raise InputError(f"{path}: expected <sdf> with one <model> directly in it")
    for element in models[0].iter():
        text = (element.text or "").strip()
        if (element.tag == "uri" or element.tag.endswith("_map")) and text and "://" not in text:
            element.text = str(path.absolute().parent / text)
    return models[0]
