# A pipeline in a loop of 900 m, with chargers that run on batteries of their own. Metres and seconds.
track:
  shape: ring
  points: [[0, 0], [300, 0], [300, 150], [0, 150]]
sensors:
  - {id: inlet, position: 60, period: 25 min}
  - {id: valve-1, position: 170, period: 25 min}
  - {id: pump, position: 280, period: 25 min, charge_time: 90}
  - {id: valve-2, position: 390, period: 2 h}
  - {id: meter, position: 520, period: 25 min}
  - {id: valve-3, position: 640, period: 2 h}
  - {id: vent, position: 730, period: 4 h}
  - {id: outlet, position: 840, period: 25 min}
vehicles:
  max_speed: 1.0
  max_accel: 0.5
  max_turn_rate: 1.0
  charge_time: 60
  spacing: 2.0
  battery:
    capacity: 480 Wh
    reserve: 15%          # no plan goes below this
    idle_power: 40 W      # whenever a vehicle is not in a dock
    drive_energy: 60 J/m  # on top, while it drives
    charge_power: 50 W    # on top, while it stands at a sensor
docks:
  - {id: home, position: 0, power: 200 W, slots: 2, manoeuvre: 20}
margin: 0.1
