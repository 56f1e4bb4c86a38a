"""What the commands share in talking to a person."""

from __future__ import annotations

import re

import click

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: object) -> str:
    """Text from a file or a topic, with whatever a terminal would act on written as an escape."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(*lines: str, err: bool = False) -> None:
    """Print lines safely."""
    for line in lines:
        click.echo(safe(line), err=err)
