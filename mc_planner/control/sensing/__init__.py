"""Where each vehicle is, and whether it does as it is told."""
