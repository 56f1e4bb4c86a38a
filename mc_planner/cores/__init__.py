"""The planner, the monitor and the follower as pure objects: values and the time in, values out.

A ROS node is a core and its topics, and the simulation is the same cores on a bus. Each core keeps its own
view of the fleet, and learns of the others by message alone.
"""
