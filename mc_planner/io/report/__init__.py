"""One offline HTML page that shows a plan, or a simulation of it."""

from .page import write_report

__all__ = ["write_report"]
