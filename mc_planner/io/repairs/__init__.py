"""From lines as they were drawn or recorded to one that can be driven. Each step serves every format."""
