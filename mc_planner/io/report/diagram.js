// The space-time diagram and, under it on the same axis, each sensor's worst gap over its period.

const EDGE = { left: 54, right: 14, top: 8, gaps: 84, between: 30, bottom: 22 };
const READABLE_FLEET = 24;

class Diagram extends Picture {
  constructor() {
    super("diagram");
    [this.left, this.right] = [0, track.length * Math.min(1, READABLE_FLEET / vehicles.length)];
    [this.start, this.window] = [0, Math.min(horizon, (run ? 8 : 4) * rhythm)];
  }

  /** Fix the scales for the present size and view. */
  measure() {
    const wide = this.width - EDGE.left - EDGE.right;
    this.floor = this.height - EDGE.bottom;
    this.foot = this.floor - EDGE.gaps - EDGE.between;
    this.edge = EDGE.left + wide;
    this.x = (s) => EDGE.left + (wide * (s - this.left)) / (this.right - this.left);
    this.y = (t) => EDGE.top + ((this.foot - EDGE.top) * (t - this.start)) / this.window;
  }

  view(left, span) {
    span = clamp(span, track.length * 1e-7, track.length);
    this.left = clamp(left, 0, track.length - span);
    this.right = this.left + span;
    this.invalidate();
  }

  drag(dx) {
    const span = this.right - this.left;
    this.view(this.left - (dx * span) / (this.edge - EDGE.left), span);
  }

  zoom(factor, x) {
    const span = this.right - this.left, share = x === undefined ? 0.5 : (x - EDGE.left) / (this.edge - EDGE.left);
    this.view(this.left + share * span * (1 - 1 / factor), span / factor);
  }

  zoomTime(factor, time) {
    this.window = clamp(this.window / factor, rhythm / 1000, horizon);
    this.start = clamp(time - this.window / 2, 0, horizon - this.window);
    this.invalidate();
  }

  show(position) {
    this.view(position - (this.right - this.left) / 2, this.right - this.left);
  }

  draw(time) {
    if (time < this.start || time > this.start + this.window * (1 + 1e-9)) {
      this.start = clamp(time - this.window / 4, 0, horizon - this.window);
      this.stale = true;
    }
    super.draw(time);
  }

  background(pen) {
    this.measure();
    this.sensors = sensors.filter(({ position }) => position >= this.left && position <= this.right);
    const [unit, size] = timeUnit(this.window);
    for (const t of ticks(this.start / size, (this.start + this.window) / size, 8)) {
      label(pen, `${t} ${unit}`, EDGE.left - 8, this.y(t * size), "right");
    }
    for (const s of ticks(this.left, this.right, this.width / 90)) {
      const text = `${s.toLocaleString("en", { maximumFractionDigits: 12 })} m`, half = pen.measureText(text).width / 2;
      label(pen, text, Math.min(this.x(s), this.width - half), this.floor + 14, "center");
      stroke(pen, [[this.x(s), this.floor], [this.x(s), this.floor + 4]], colours.track);
    }
    for (const { position } of this.sensors.length > 60 ? [] : this.sensors) {
      stroke(pen, [[this.x(position), EDGE.top], [this.x(position), this.floor]], colours.rule);
    }
    for (const { position } of data.docks.filter((dock) => dock.position >= this.left && dock.position <= this.right)) {
      stroke(pen, [[this.x(position), EDGE.top], [this.x(position), this.foot]], colours.soft, 1, [2, 3]);
    }
    this.drawGaps(pen);
    Object.assign(pen, { strokeStyle: colours.rule, lineWidth: 1 }).beginPath();
    pen.rect(EDGE.left - 1, EDGE.top, this.edge - EDGE.left + 2, this.foot - EDGE.top);
    pen.stroke();
    pen.clip();
    this.drawPaths(pen);
    if (run) this.drawEvents(pen);
  }

  drawPaths(pen) {
    const laps = (low, high) => {
      if (!track.ring) return high >= this.left && low <= this.right ? [0] : [];
      const first = Math.ceil((low - this.right) / track.length), last = Math.floor((high - this.left) / track.length);
      return Array.from({ length: clamp(last - first + 1, 0, 1000) }, (_, i) => (first + i) * track.length);
    };
    const moments = (steps) => Array.from({ length: steps + 1 }, (_, i) => this.start + (this.window * i) / steps);
    const coarse = moments(16), stride = (data.speed * this.window) / 16;
    const near = vehicles.filter(({ at }) => run || data.battery || coarse.map(at).some((s) => laps(s - stride, s + stride).length));
    const times = moments(Math.round(clamp(300000 / near.length, 40, 1500)));
    for (const vehicle of near) {
      const path = times.map(vehicle.at), real = path.filter(Number.isFinite);
      for (const shift of real.length ? laps(least(real), most(real)) : []) {
        const points = path.map((s, i) => [this.x(s - shift), this.y(times[i])]);
        stroke(pen, points, vehicle.colour, near.length > 150 ? 1 : 1.8);
      }
    }
  }

  drawEvents(pen) {
    const positions = new Map(sensors.map(({ id, position }) => [id, position]));
    const labelled = { fault: -Infinity, replan: -Infinity };
    for (const { time, kind, subject } of run.events) {
      const y = this.y(time), fault = kind === "fault";
      if (kind === "violation") mark(pen, [this.x(positions.get(subject)), y], 5, colours.bad, true);
      if (!(kind in labelled) || y < EDGE.top + 4) continue;
      const colour = fault ? colours.bad : colours.accent;
      stroke(pen, [[EDGE.left, y], [this.edge, y]], colour, 1, [4, 4]);
      if (y - labelled[kind] < 14) continue;
      label(pen, fault ? `fault: ${subject}` : "replan", this.edge - 5, y + (fault ? -8 : 9), "right", colour);
      labelled[kind] = y;
    }
  }

  drawGaps(pen) {
    const top = clamp(most(this.sensors.map(({ stretch }) => stretch)), 1, 3);
    const y = (stretch) => this.floor - (EDGE.gaps * Math.min(stretch, top)) / top;
    label(pen, "Worst gap over period", EDGE.left, this.floor - EDGE.gaps - 14, "left", colours.ink);
    for (const level of top > 1.25 ? [0, 1, top] : [0, 1]) {
      label(pen, (level === 3 ? "\u2265" : "") + percent(level), EDGE.left - 8, y(level), "right");
    }
    const rule = (level, ...style) => stroke(pen, [[EDGE.left, y(level)], [this.edge, y(level)]], ...style);
    rule(0, colours.track);
    rule(1, colours.soft);
    if (data.margin) rule(1 - data.margin, colours.track, 1, [3, 4]);
    for (const { position, stretch, state } of this.sensors) {
      const point = [this.x(position), y(stretch)], few = this.sensors.length <= 60;
      if (few) stroke(pen, [[point[0], this.floor], point], colours[state], 2);
      mark(pen, point, few ? 5 : 2.5, colours[state], true);
    }
  }

  foreground(pen, time) {
    const y = this.y(time);
    stroke(pen, [[EDGE.left, y], [this.edge, y]], colours.ink);
    const points = vehicles
      .map((vehicle) => [this.x(track.wrap(vehicle.at(time))), vehicle.colour])
      .filter(([x]) => x >= EDGE.left && x <= this.edge);
    for (const [x, colour] of points.length > 150 ? [] : points) mark(pen, [x, y], 4.5, colour);
  }

  tooltip(x) {
    const sensor = closest(this.sensors ?? [], ({ position }) => Math.abs(this.x(position) - x));
    return sensor ? describe(sensor) : "";
  }

  click(x, y) {
    if (y <= this.foot) seek(this.start + (this.window * (y - EDGE.top)) / (this.foot - EDGE.top));
  }
}
