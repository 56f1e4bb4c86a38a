# A loop round a small workshop, with five corners and a spare vehicle. Metres and seconds.
track:
  shape: ring
  points: [[0, 0], [8, 0], [8, 3], [6, 5], [0, 5]]
sensors:
  - {id: door, position: 2, period: 20}
  - {id: lathe, position: 6, period: 20}
  - {id: press, position: 9.5, period: 20}
  - {id: oven, position: 15.5, period: 20}
  - {id: rack, position: 18, period: 18}
  - {id: sink, position: 22.5, period: 20}
vehicles:
  max_speed: 1.0
  max_accel: 1.0
  max_turn_rate: 1.5
  charge_time: 1
  spacing: 1.0
  names: [mc0, mc1, mc2, mc3]
margin: 0.2
