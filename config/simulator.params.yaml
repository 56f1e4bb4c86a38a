# Parameters for the simulator. The key /** matches any node, whatever its name or namespace.
/**:
  ros__parameters:
    use_sim_time: true
    speed: 1.0                # times real time, at most
    lag: 0.1                  # seconds that a vehicle takes to follow a command
    noise: 0.02               # metres of deviation in each reported x and y
