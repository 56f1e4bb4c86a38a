"""Visits, deadlines and batteries."""
