# The fence round a yard, 30 m by 20 m, with a spare vehicle. Metres and seconds.
track:
  shape: ring
  points: [[0, 0], [30, 0], [30, 14], [24, 20], [0, 20]]
sensors:
  - {id: gate, position: 6, period: 90}
  - {id: pump, position: 22, period: 100}
  - {id: tank, position: 37, period: 90}
  - {id: mast, position: 48, period: 120}
  - {id: store, position: 64, period: 100}
  - {id: drain, position: 86, period: 110}
vehicles:
  max_speed: 1.0
  max_accel: 0.5
  max_turn_rate: 1.5
  charge_time: 2
  spacing: 1.5            # they cannot pass each other, so a dead one blocks the fence
  names: [mc0, mc1, mc2, mc3]
margin: 0.48              # wide, to ride out the loss of a vehicle
