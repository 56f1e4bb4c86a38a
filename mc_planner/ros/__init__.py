"""The ROS 2 nodes: wiring between topics and `control`. The only package that imports rclpy."""
