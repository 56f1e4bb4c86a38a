# A conveyor gallery, 48 m long, with a fourth vehicle in reserve. Metres and seconds.
track:
  shape: line
  length: 48
sensors:
  - {id: tail-pulley, position: 1, period: 70}
  - {id: idler-1, position: 7, period: 90}
  - {id: idler-2, position: 14, period: 70}
  - {id: belt-scale, position: 19, period: 60}
  - {id: idler-3, position: 29, period: 60}
  - {id: idler-4, position: 35, period: 90}
  - {id: gearbox, position: 41, period: 50}
  - {id: head-pulley, position: 47, period: 60}
vehicles:
  max_speed: 1.0
  max_accel: 0.5
  charge_time: 2
  names: [mc0, mc1, mc2, mc3]
margin: 0.15
