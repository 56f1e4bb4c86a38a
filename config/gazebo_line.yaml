# An aisle, 20 m long, with a spare vehicle. Metres and seconds.
track:
  shape: line
  length: 20
sensors:
  - {id: bay-1, position: 0.5, period: 20}
  - {id: bay-2, position: 2.5, period: 18}
  - {id: bay-3, position: 5, period: 20}
  - {id: bay-4, position: 8, period: 18}
  - {id: bay-5, position: 12, period: 18}
  - {id: bay-6, position: 15, period: 20}
  - {id: bay-7, position: 19.5, period: 20}
vehicles:
  max_speed: 1.0
  max_accel: 1.0
  charge_time: 1
  spacing: 1.0
  names: [mc0, mc1, mc2, mc3]
margin: 0.2
