"""Rings on which every vehicle drives the same lap, one headway behind the last."""
