"""Settings that describe the robots and the network, not the site."""

from __future__ import annotations

from dataclasses import dataclass

from .settings import check_settings, setting


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Times are in seconds, distances in metres."""

    rate: float = setting(20.0, "Commands a second.", above=0)
    lag: float = setting(0.1, "The time constant with which a vehicle follows a command, in s.", at_least=0)
    watchdog: float = setting(
        0.5, "The base stops this many seconds after its last command. Vehicles keep room for it.", at_least=0
    )
    min_speed: float = setting(0.0, "The least speed that the base obeys, in m/s.", at_least=0)
    min_turn_rate: float = setting(0.0, "The least turn rate that the base obeys, in rad/s.", at_least=0)
    pose_timeout: float = setting(0.5, "A vehicle stops when its newest pose is older, in s.", above=0)
    silent_timeout: float = setting(2.0, "Seconds with no usable pose until a vehicle is given up.", above=0)
    stall_timeout: float = setting(
        10.0, "Seconds until a vehicle that does not move, or whose follower is silent, is given up.", above=0
    )
    start_timeout: float = setting(5.0, "Seconds that the first vehicle seen waits for the rest.", above=0)
    release_delay: float = setting(3.0, "Seconds that a vehicle waits after its lock is lifted.", at_least=0)
    dock_timeout: float = setting(20.0, "Seconds in a dock with no charge until it is tried again.", above=0)
    max_offset: float = setting(5.0, "A vehicle more metres than this off the track is not driven.", above=0)
    lane: float = setting(
        0.75, "A vehicle further from the track than this, and than clearance, is clear of it, in m.", above=0
    )
    buffer: float = setting(0.1, "Metres kept on top of spacing, for errors in poses.", at_least=0)
    replan_time: float = setting(1.0, "The most seconds that a replan looks for a better plan.", at_least=0)
    probe: bool = setting(True, "Try a stalled vehicle, or a blocked place, again now and then.")
    stop_when_cut_off: bool = setting(
        False, "Has no effect: with spacing, a vehicle that is cut off always stops in the ground it holds."
    )

    def __post_init__(self) -> None:
        check_settings(self)
