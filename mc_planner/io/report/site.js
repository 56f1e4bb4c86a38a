// The site from above.

class Site extends Picture {
  constructor() {
    super("site");
    const box = [track.x, track.y].map((axis) => [least(axis), most(axis)]);
    this.spans = box.map(([low, high]) => high - low);
    this.home = this.centre = box.map(([low, high]) => (low + high) / 2);
    this.magnified = 1;
    document.body.classList.toggle("flat", this.spans[1] < this.spans[0] / 12);
  }

  get scale() {
    return this.magnified * Math.min((this.width - 120) / this.spans[0], Math.max(this.height - 84, 30) / this.spans[1]);
  }

  /** A function from the map's metres to pixels. */
  projection() {
    const { scale, width, height, centre } = this;
    return ([x, y]) => [width / 2 + (x - centre[0]) * scale, height / 2 - 8 - (y - centre[1]) * scale];
  }

  drag(dx, dy) {
    this.centre = [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale];
    this.invalidate();
  }

  /** Zoom about a pixel or, with none, on the middle of what the diagram shows. */
  zoom(factor, x, y) {
    if (x === undefined && this.magnified === 1) this.centre = track.xy((diagram.left + diagram.right) / 2);
    const dx = x - this.width / 2 || 0, dy = y - this.height / 2 || 0;
    this.drag(-dx, -dy);
    this.magnified = clamp(this.magnified * factor, 1, 1e6);
    this.drag(dx, dy);
    if (this.magnified === 1) this.centre = this.home;
  }

  show(position) {
    if (this.magnified > 1) this.centre = track.xy(position);
    this.invalidate();
  }

  /** The track between two positions, which may lie in any lap. */
  course(low, high) {
    const points = [track.xy(low)], start = track.wrap(low);
    const segments = track.stations.length - 1;
    for (let k = bisect(track.stations, start) + 1; ; k++) {
      const i = k % segments;
      if (track.stations[i] + Math.floor(k / segments) * track.length >= start + high - low) break;
      points.push([track.x[i], track.y[i]]);
    }
    return [...points, track.xy(high)];
  }

  inView([x, y]) {
    return x > -10 && y > -10 && x < this.size[0] + 10 && y < this.size[1] + 10;
  }

  background(pen) {
    const pixel = this.projection();
    this.size = [this.width, this.height];
    const outline = this.course(0, track.length).map(pixel);
    stroke(pen, outline, colours.rule, 12);
    this.drawRawPoints(pen, pixel);
    stroke(pen, outline, colours.track, 1.5);
    this.drawDocks(pen, pixel);
    const shown = sensors.filter((sensor) => this.inView(pixel(sensor.xy)));
    const crowded = shown.length > 150;
    for (const { low, high, colour } of crowded ? [] : vehicles) {
      if (Number.isFinite(low)) stroke(pen, this.course(low, high).map(pixel), colour, 3);
    }
    for (const sensor of shown) mark(pen, pixel(sensor.xy), crowded ? 2.5 : 6, colours[sensor.state], true);
    const boxes = [];
    for (const sensor of crowded ? [] : shown.reverse()) {
      const text = sensor.id.length > 18 ? `${sensor.id.slice(0, 17)}\u2026` : sensor.id;
      const half = pen.measureText(text).width / 2, [dx, dy] = this.outward(sensor.position);
      const [px, py] = pixel(sensor.xy);
      const x = clamp(px + dx * (half + 12), half, this.size[0] - half), y = py + dy * 18;
      if (boxes.every((box) => Math.abs(box.x - x) > box.half + half + 4 || Math.abs(box.y - y) > 12)) {
        label(pen, text, x, y, "center");
        boxes.push({ x, y, half });
      }
    }
    const bar = roundUp(50 / this.scale), y = this.height - 8;
    stroke(pen, [[2, y - 4], [2, y], [2 + bar * this.scale, y], [2 + bar * this.scale, y - 4]], colours.soft);
    label(pen, metres(bar) + (track.geographic ? ", north up" : ""), 8 + bar * this.scale, y - 2);
  }

  /** The points as the files gave them, before any repair, and before sensors were moved to the track. */
  drawRawPoints(pen, pixel) {
    for (const [[xs, ys], colour] of [[data.account.track, colours.soft], [data.account.sensors, colours.good]]) {
      pen.fillStyle = colour;
      xs.forEach((x, i) => pen.fillRect(...pixel([x, ys[i]]).map((value) => value - 1), 2, 2));
    }
  }

  /** A dock is a square beside the track. */
  drawDocks(pen, pixel) {
    for (const { id, position } of data.docks) {
      const [px, py] = pixel(track.xy(position)), [dx, dy] = this.outward(position);
      const x = px - 34 * dx, y = py - 34 * dy;
      stroke(pen, [[px, py], [x, y]], colours.track, 1.5);
      Object.assign(pen, { fillStyle: colours.ink }).fillRect(x - 5, y - 5, 10, 10);
      label(pen, id, x + 9, y, "left", colours.ink);
    }
  }

  /** The unit normal to the track, on the screen, that points away from the middle of the site. */
  outward(position) {
    const step = 6 / this.scale, [x, y] = track.xy(position);
    const [ax, ay] = track.xy(position - step), [bx, by] = track.xy(position + step);
    const side = (by - ay) * (x - this.home[0]) - (bx - ax) * (y - this.home[1]) < 0 ? -1 : 1;
    const length = side * Math.hypot(bx - ax, by - ay) || 1;
    return [(by - ay) / length, (bx - ax) / length];
  }

  foreground(pen, time) {
    const pixel = this.projection();
    this.shown = vehicles
      .map((vehicle) => ({ vehicle, position: vehicle.at(time) }))
      .map((item) => ({ ...item, point: pixel(track.xy(item.position)) }))
      .filter(({ point }) => this.inView(point));
    for (const { vehicle, position, point } of this.shown) {
      const [dx, dy] = this.outward(position);
      if (this.shown.length > 30) {
        // Beside the track, or so many would hide the sensors.
        mark(pen, [point[0] - 12 * dx, point[1] - 12 * dy], this.shown.length > 150 ? 2 : 3, vehicle.colour);
        continue;
      }
      const half = pen.measureText(vehicle.name).width / 2;
      mark(pen, point, 7.5, vehicle.colour);
      label(pen, vehicle.name, point[0] - dx * (half + 13), point[1] - dy * 19, "center", vehicle.colour);
    }
    if (diagram.right - diagram.left < track.length * 0.999) {
      pen.globalAlpha = 0.18;
      stroke(pen, this.course(diagram.left, diagram.right).map(pixel), colours.accent, 26);
    }
  }

  sensorAt(x, y) {
    const pixel = this.projection();
    return closest(sensors, (sensor) => ((p) => Math.hypot(p[0] - x, p[1] - y))(pixel(sensor.xy)));
  }

  tooltip(x, y) {
    const sensor = this.sensorAt(x, y);
    const near = closest(this.shown ?? [], ({ point }) => Math.hypot(point[0] - x, point[1] - y));
    return sensor ? describe(sensor) : near ? `${near.vehicle.name}\nat ${metres(track.wrap(near.position))}` : "";
  }

  click(x, y) {
    const sensor = this.sensorAt(x, y);
    if (sensor) diagram.show(sensor.position);
  }
}
