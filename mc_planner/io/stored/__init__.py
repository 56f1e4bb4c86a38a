"""What the product writes: plans, orders, saved state and exports."""
