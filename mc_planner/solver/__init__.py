"""Methods, lower bounds, the verifier, and `solve`, which chooses among them."""

from .solving import solve
from .verifier import Verdict, verify, verify_routes

__all__ = ["Verdict", "solve", "verify", "verify_routes"]
