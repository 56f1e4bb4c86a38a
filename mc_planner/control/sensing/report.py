"""What a follower says of itself."""

from typing import NamedTuple


class Report(NamedTuple):
    """What a follower says of itself, to the planner and to the other followers."""

    time: float
    revision: int
    state: str
    """One of idle, stopped, entering, joining and following."""
    cause: str = ""
    """Why it is stopped or held back."""
    delay: float = 0.0
    """Seconds behind its timetable."""
    charging: str = ""
    """The id of the sensor that it stands at to charge."""
    top_speed: float = 0.0
    """The speed it reaches where that stays below what is asked of it; otherwise 0."""
    stalled: float = 0.0
    """For how long it has been told to move and has not."""
    held_by: str = ""
    """The neighbour that keeps it from going where it would."""
