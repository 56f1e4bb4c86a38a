# Parameters for Gazebo. The key /** matches any node, whatever its name or namespace.
/**:
  ros__parameters:
    use_sim_time: true
    lag: 0.05                 # seconds from a command to the wheels: the bridge and two physics steps
