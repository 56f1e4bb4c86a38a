track: {shape: ring, points: [[0, 0], [9, 0], [9, 5], [0, 5]], origin: [8.5, 47.4]}
sensors:
  - {id: gate, position: 1, period: 40}
  - {id: pump, position: 8, period: 30}
  - {id: tank, position: 15, capacity: 100, draw: 2, reserve: 0.2}
  - {id: mast, position: 22, period: 35}
vehicles: {max_speed: 1, max_accel: 1, max_turn_rate: 2, charge_time: 1, spacing: 1, names: [ann, bo, cy]}
margin: 0.1
