"""`mc-planner init`."""

from __future__ import annotations

import json
import os
import re
import shlex
from pathlib import Path

import click

from ..io.parsing.account import Account, keeping_account, log
from ..io.parsing.text import nearest
from ..io.scenario.examples import examples
from ..io.scenario.scenario_file import parse_scenario
from ..io.stored.atomic import write_atomic
from ..model import InputError, Scenario
from .options import Output
from .printing import count, distance, say

_TEMPLATE = """\
# A scenario for mc_planner. Metres and seconds, unless a value has a unit (90 min, 5 km/h).
format: 1

track:
{track}

sensors:
{sensors}

vehicles:
  {speed:<26}# m/s
  max_accel: 0.5            # m/s^2; left out, speed changes at once
  max_turn_rate: 1.0        # rad/s; left out, corners cost nothing
  # charge_time: 2          # a visit is a stop this long; left out, passing over is a visit
  # charge_radius: 0.5      # a stop this near to a sensor charges it; left out, 0
  # spacing: 1.0            # least distance between two vehicles along the track; left out, they can pass
  # clearance: 0.7          # the same on the ground, where the track nears itself; left out, 0.7 of spacing
  # reverse: false          # they cannot back up, and turn on the spot; left out, true
  # reach: 0.3              # how near to a sensor the monitor must see a vehicle
  # names: [mc0, mc1, mc2]  # the fleet at hand; left out, as many as needed
  # battery:                # their own; left out, it never runs down. It needs docks
  #   capacity: 480 Wh
  #   reserve: 15%          # no plan goes below this
  #   idle_power: 40 W      # whenever a vehicle is not in a dock
  #   drive_energy: 60 J/m  # on top, while it drives
  #   charge_power: 50 W    # on top, while it stands at a sensor

# docks:                    # or have them placed: {{auto: true, power: 200 W}}
#   - {{id: home, position: 0, power: 200 W, slots: 2, manoeuvre: 20}}

margin: 0.1                 # share of each period kept in hand, for lag and noise
# objective: distance       # drive no more than the periods need; left out, slack
"""
_TRACK_TEMPLATE = """\
  shape: {shape:<19}# line or ring
  length: 120               # or points: [[0, 0], [40, 0], [40, 20]], or file: site.kml"""
_SENSORS_TEMPLATE = """\
  # Each has a place (position along the track; or x, y; or lon, lat) and the longest that it may
  # wait (period; or frequency; or capacity, draw and reserve). It may have its own charge_time.
  # Or read them from a file: {{file: sensors.csv, period: 10 min}}
  - {{id: first, position: {:.4g}, period: {:.4g}}}
  - {{id: second, position: {:.4g}, period: {:.4g}}}
  - {{id: third, position: {:.4g}, period: {:.4g}}}"""
_NOTES = {
    "track": {
        "file": ("", "a map file, a GPS recording, a mission or a table"),
        "select": ("0", "which line, by index or name, if the file holds several"),
        "from": ("[0, 0]", "with `to`: the shortest way through the file's lines, in its coordinates"),
        "to": ("[40, 20]", "where that way ends"),
        "smooth": ("2", "wiggles of under so many metres are noise"),
        "shape": ("ring", "line or ring; left out, closed means ring"),
        "crs": ("metres", "metres, lonlat, latlon or EPSG:n, if the file does not say"),
    },
    "sensors": {
        "file": ("", "a table, or the points of a map file"),
        "period": ("10 min", "for sensors that state none"),
        "max_offset": ("25", "how far off the track a sensor may lie"),
        "off_track": ("skip", "skip or refuse those that lie further"),
        "repeated_ids": ("number", "number or refuse them"),
    },
}
"""For each setting of a section that names a file: a sample value, and a comment."""
_FILE = click.Path(path_type=Path)


@click.command()
@click.argument("path", type=Output(".yaml", ".yml"), default="scenario.yaml", metavar="[FILE.yaml]")
@click.option("--example", metavar="NAME", help="Copy an example that comes with the package, such as ring.")
@click.option("--track", type=_FILE, help="Your track: a map file, a GPS recording, a mission or a table.")
@click.option("--select", metavar="LINE", help="Which of the track file's lines, by index or name.")
@click.option(
    "--from", metavar="X,Y", help="With --to: take the shortest way through the track file's lines."
)
@click.option("--to", metavar="X,Y", help="Where that way ends, in the track file's coordinates.")
@click.option(
    "--smooth", metavar="LENGTH", help="Remove wiggles under this. Left out, it is proposed for noise."
)
@click.option("--shape", type=click.Choice(["line", "ring"]), help="Left out, a closed track is a ring.")
@click.option(
    "--crs", metavar="CRS", help="metres, lonlat, latlon or EPSG:n, if the track file does not say."
)
@click.option(
    "--sensors", type=_FILE, help="Your sensors: a CSV file, a workbook, or the points of a map file."
)
@click.option("--period", metavar="TIME", help="For sensors that state none, such as 30min.")
@click.option("--max-offset", metavar="LENGTH", help="How far off the track a sensor may lie.")
@click.option("--off-track", type=click.Choice(["refuse", "skip"]), help="What to do with those further off.")
@click.option("--repeated-ids", type=click.Choice(["refuse", "number"]), help="What to do with repeated ids.")
@click.option("--max-speed", metavar="SPEED", help="The vehicles' top speed.  [default: 1 m/s]")
def init(path: Path, example: str | None, **given: str | Path | None) -> None:
    """Write a commented scenario to start from. An existing file is never overwritten."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; name another file, as in `mc-planner init site.yaml`")
    options = {key: value for key, value in given.items() if value is not None}
    _check_options(example, options)
    try:
        text = _scenario(path, options) if example is None else _example(example)
        scenario, account = _read(text, path)
        if account.proposed_smooth and account.recorded:
            text = _scenario(path, {**options, "smooth": f"{account.proposed_smooth:g}"})
            scenario, account = _read(text, path)
    except InputError as error:
        raise InputError(_in_options(str(error), path)) from None
    write_atomic(path, text)
    for warning in account.warnings:
        log.warning(_in_options(warning, path))
    track = scenario.track
    name = shlex.quote(str(path))
    say(
        *(account.lines if options.keys() & _NOTES.keys() else []),
        f"Wrote {path}: {count(len(scenario.sensors), 'sensor')} on a {track.shape} of "
        f"{distance(track.length)}, vehicles of {scenario.vehicles.max_speed:.4g} m/s. Next:",
        f"  mc-planner plan {name} --report plan.html",
        f"  mc-planner simulate {name} --report simulation.html",
    )


def _check_options(example: str | None, options: dict[str, str | Path]) -> None:
    if example is not None and options:
        raise click.UsageError("--example takes no other options")
    for section, notes in _NOTES.items():
        for key in options.keys() & notes.keys() - {"shape"}:
            if section not in options:
                raise click.UsageError(f"--{key.replace('_', '-')} needs --{section}")


def _read(text: str, path: Path) -> tuple[Scenario, Account]:
    """Read a draft. Its warnings wait in the account, since a later draft may mend their cause."""
    with keeping_account(quietly=True) as account:
        return parse_scenario(text, path), account


def _example(name: str) -> str:
    known = examples()
    if name not in known:
        raise InputError(f"there is no example {name!r}; {nearest(name, known)}")
    return known[name].read_text(encoding="utf-8")


def _scenario(path: Path, options: dict[str, str | Path]) -> str:
    def fill(sensors: str) -> str:
        speed = f"max_speed: {_scalar(str(options.get('max_speed', '1.0')))} "
        return _TEMPLATE.format(track=track, sensors=sensors, speed=speed)

    track = _TRACK_TEMPLATE.format(shape=options.get("shape", "ring"))
    if "track" in options:
        track = _section("track", path, options)
    if "sensors" in options:
        return fill(_section("sensors", path, options))
    bare, _ = _read(fill("  - {position: 0, period: 1}"), path)
    length = bare.track.length
    lap = length / bare.vehicles.max_speed
    return fill(
        _SENSORS_TEMPLATE.format(0.1 * length, 0.75 * lap, 0.4 * length, lap, 0.7 * length, 0.75 * lap)
    )


def _section(section: str, path: Path, options: dict[str, str | Path]) -> str:
    """A section that names a file, with the settings that were not given as comments."""
    file = Path(options[section])
    values = {**options, "file": file if file.is_absolute() else os.path.relpath(file, path.parent.resolve())}
    lines = []
    for key, (sample, comment) in _NOTES[section].items():
        setting = f"{key}: {_value(key, str(values[key]))}" if key in values else f"# {key}: {sample}"
        lines.append(f"  {setting:<25} # {comment}")
    return "\n".join(lines)


def _value(key: str, text: str) -> str:
    if key not in ("from", "to"):
        return _scalar(text)
    return f"[{', '.join(_scalar(part.strip()) for part in text.strip('[]() ').split(','))}]"


def _scalar(text: str) -> str:
    """`text` as a YAML value."""
    plain = re.fullmatch(r"-?[\w./][\w./ -]*(?<! )", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)


def _in_options(message: str, path: Path) -> str:
    """A message about the unwritten scenario, in terms of this command's options."""
    message = re.sub(rf"^{re.escape(str(path))}, line \d+: (file:? )?", "", message)
    keys = "select|from|to|smooth|shape|crs|period|max_offset|off_track|repeated_ids"
    message = re.sub(r"give `sensors` (a|the setting) ", "give ", message)
    return re.sub(
        rf"(?<!the sensors )`({keys})(?::( [^`]+))?`",
        lambda match: f"`--{match[1].replace('_', '-')}{match[2] or ''}`",
        message,
    )
