"""Algorithm 2 under physical limits: the track is cut into zones, and one vehicle shuttles over each."""

from .physical import zones_at_speeds

__all__ = ["zones_at_speeds"]
