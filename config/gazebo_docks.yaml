# A workshop loop with a dock. The batteries are tiny, so that each vehicle docks every few minutes.
track:
  shape: ring
  points: [[0, 0], [8, 0], [8, 5], [0, 5]]
sensors:
  - {id: door, position: 9.5, period: 70}
  - {id: lathe, position: 15, period: 70}
  - {id: oven, position: 19, period: 70}
  - {id: sink, position: 24, period: 70}
vehicles:
  max_speed: 1.0
  max_accel: 1.0
  max_turn_rate: 1.5
  charge_time: 2
  spacing: 1.0
  battery:
    capacity: 2 Wh
    reserve: 20%
    idle_power: 40 W
    drive_energy: 30 J/m
    charge_power: 50 W
docks:
  - {id: home, position: 4, power: 150 W, slots: 2, manoeuvre: 8}
margin: 0.15
