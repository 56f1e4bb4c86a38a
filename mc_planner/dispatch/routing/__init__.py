"""Routes for what remains of the fleet, on what remains of the track."""
