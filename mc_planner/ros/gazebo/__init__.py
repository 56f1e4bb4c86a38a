"""Runs Gazebo and talks to it, with no ros_gz. Nothing here needs rclpy."""
