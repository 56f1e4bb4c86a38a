"""Simulated vehicles and faults, the fast closed loop, and the Gazebo world writer."""
