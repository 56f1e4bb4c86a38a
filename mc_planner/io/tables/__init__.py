"""Rows under headings: which column means what, and the files that hold them."""
