# Parameters for TurtleBot 4s on Jazzy. Name each vehicle after its robot's namespace, and run its AMCL.
# The Create 3 base sets limits that the scenario must keep within:
#   max_speed 0.306 m/s, max_accel 0.9 m/s^2, max_turn_rate 1.9 rad/s, and `reverse: false`,
#   since it refuses to back up more than a short way unless its safety_override is set.
/**:
  ros__parameters:
    cmd_vel_topic: "{vehicle}/cmd_vel"  # straight to the base; {vehicle}/cmd_vel_nav to go through Nav2's monitor
    stamped_cmd_vel: true               # false on Humble
    watchdog: 0.5                       # the base stops this long after its last command

    pose_source: amcl                   # the base's odometry starts at zero wherever the robot does
    odom_topic: "{vehicle}/odom"
    map_frame: map
    base_frame: base_link
