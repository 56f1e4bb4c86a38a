# Parameters for Clearpath Jackals (J100) on Jazzy. Name each vehicle after its robot's namespace, such as
# j100_0001, and run its AMCL. Its controller allows 2 m/s and 4 rad/s, forwards and backwards. It steers by
# skidding, so give the scenario limits well inside those.
/**:
  ros__parameters:
    cmd_vel_topic: "{vehicle}/cmd_vel"                # the lowest input of its twist_mux: the joystick wins
    stamped_cmd_vel: true                             # false on Humble
    lock_topic: "{vehicle}/platform/emergency_stop"   # the lock of that twist_mux
    battery_topic: "{vehicle}/platform/bms/state"
    watchdog: 0.5                                     # cmd_vel_timeout of its diff_drive_controller

    pose_source: amcl                                 # its EKF works in the frame odom, which is no map
    odom_topic: "{vehicle}/platform/odom/filtered"
    map_frame: map
    base_frame: base_link
