# Parameters for real robots, at their defaults. Copy this file and pass it as params_file:=FILE.
# Give every node the same file. The key /** matches any node, whatever its name or namespace.
/**:
  ros__parameters:
    # Commands
    stamped_cmd_vel: false    # true for a base that wants geometry_msgs/TwistStamped
    rate: 20.0                # commands a second
    lag: 0.1                  # seconds that the base takes to follow a command

    # Poses
    pose_source: map          # map, tf, amcl, gps or wheel
    map_frame: map
    # mc0:                    # settings for one vehicle
    #   pose_source: wheel
    #   start_pose: {x: 0.0, y: 0.0, yaw: 0.0}

    # Watchdogs
    pose_timeout: 0.5         # a vehicle stops when its pose is this old
    silent_timeout: 2.0       # and is given up after this long
    max_offset: 5.0           # metres off the track beyond which it is not driven
    max_skew: 0.25            # seconds by which clocks may disagree before it is diagnosed

    # State that survives a restart
    state_dir: auto           # a folder, none, or auto: $ROS_HOME/mc_planner
    save_period: 5.0
