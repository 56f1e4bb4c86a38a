"""From what a robot publishes to its pose on the map. The nodes only convert the messages."""
