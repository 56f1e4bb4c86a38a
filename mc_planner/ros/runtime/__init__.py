"""What a node runs on: its loop, parameters, worker, processes and saved state."""
