// Each vehicle's own charge over time, against its reserve.

const CHARGE_EDGE = { left: 54, right: 14, top: 8, bottom: 22 };
const MOST_CURVES = 60, CURVE_SAMPLES = 1200;

class Charge extends Picture {
  constructor() {
    super("charge");
    this.canvas.parentNode.hidden = !data.battery || !vehicles.some(({ charge }) => charge);
  }

  x(time) {
    return CHARGE_EDGE.left + ((this.width - CHARGE_EDGE.left - CHARGE_EDGE.right) * time) / horizon;
  }

  y(share) {
    return CHARGE_EDGE.top + (this.height - CHARGE_EDGE.top - CHARGE_EDGE.bottom) * (1 - share);
  }

  timeAt(x) {
    return clamp((horizon * (x - this.x(0))) / (this.x(horizon) - this.x(0)), 0, horizon);
  }

  background(pen) {
    const level = (share, ...style) => stroke(pen, [0, horizon].map((time) => [this.x(time), this.y(share)]), ...style);
    for (const share of [0, 0.5, 1]) {
      level(share, colours.rule);
      label(pen, percent(share), CHARGE_EDGE.left - 8, this.y(share), "right");
    }
    level(data.battery.reserve, colours.bad, 1, [3, 4]);
    label(pen, "reserve", this.x(horizon), this.y(data.battery.reserve) - 8, "right", colours.bad);
    const [unit, size] = timeUnit(horizon);
    for (const t of ticks(0, horizon / size, this.width / 90)) {
      label(pen, `${t} ${unit}`, this.x(t * size), this.y(0) + 14, "center");
    }
    const times = Array.from({ length: CURVE_SAMPLES + 1 }, (_, i) => (horizon * i) / CURVE_SAMPLES);
    for (const { charge, colour } of vehicles.slice(0, MOST_CURVES)) {
      stroke(pen, times.map((time) => [this.x(time), this.y(charge(time))]), colour, 1.8);
    }
  }

  foreground(pen, time) {
    stroke(pen, [0, 1].map((share) => [this.x(time), this.y(share)]), colours.ink);
  }

  tooltip(x) {
    const time = this.timeAt(x);
    return vehicles.slice(0, 8).map(({ name, charge }) => `${name} ${percent(charge(time))}`).join("\n");
  }

  click(x) {
    seek(this.timeAt(x));
  }

  drag() {}

  zoom() {}
}
