"""Methods, lower bounds, the verifier, and `solve`, which chooses among them."""

from ..verifier.verdict import Verdict, verify, verify_routes
from .solving import solve

__all__ = ["Verdict", "solve", "verify", "verify_routes"]
