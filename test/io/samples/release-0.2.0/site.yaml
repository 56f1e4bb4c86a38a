track: {shape: line, length: 14}
sensors:
  - {id: a, position: 1, period: 20}
  - {id: b, position: 4, period: 20}
  - {id: c, position: 10, period: 20}
  - {id: d, position: 13, period: 20}
vehicles: {max_speed: 1, spacing: 1, names: [r0, r1]}
margin: 0.2
