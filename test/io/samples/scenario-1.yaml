format: 1
track:
  points: [[0, 0], [4, 0], [4, 3], [0, 0]]
  origin: [8.5, 47.4]
sensors:
  - {id: pump, position: 1, period: 1 min}
  - {id: gate, x: 4.1, y: 2, frequency: 0.02}
  - {id: "007", position: 9, capacity: 100, draw: 2, reserve: 0.2}
vehicles: {max_speed: 1, max_accel: 0.5, charge_time: 2, spacing: 1, reach: 0.25, names: [a, b]}
margin: 0.1
