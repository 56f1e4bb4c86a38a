// What the two pictures share: colours, a cached background, dragging, zooming and tooltips.

const colours = {};

function readColours() {
  const style = getComputedStyle(document.documentElement);
  for (const name of ["card", "ink", "soft", "rule", "track", "good", "warn", "bad", "accent"]) {
    colours[name] = style.getPropertyValue(`--${name}`).trim();
  }
  const fleet = style.getPropertyValue("--fleet").trim().split(" ");
  vehicles.forEach((vehicle, index) => (vehicle.colour = fleet[index % fleet.length]));
}

/** A canvas with a background, which is redrawn only after `invalidate`, and a foreground for each moment. */
class Picture {
  constructor(id) {
    this.canvas = document.getElementById(id);
    this.cache = document.createElement("canvas");
    this.stale = true;
    const tip = document.getElementById("tip");
    let travelled = 0;
    this.canvas.onpointerdown = (event) => {
      travelled = 0;
      this.pointer = event;
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointermove = (event) => {
      const text = this.pointer ? "" : this.tooltip(event.offsetX, event.offsetY);
      if (this.pointer) {
        const dx = event.clientX - this.pointer.clientX, dy = event.clientY - this.pointer.clientY;
        travelled += Math.hypot(dx, dy);
        this.pointer = event;
        this.drag(dx, dy);
      }
      tip.hidden = !text;
      tip.textContent = text;
      tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
      tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
    };
    this.canvas.onlostpointercapture = () => (this.pointer = null);
    this.canvas.onclick = (event) => travelled < 4 && this.click?.(event.offsetX, event.offsetY);
    this.canvas.onpointerleave = () => (tip.hidden = true);
    this.canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -30, 30) / 100), event.offsetX, event.offsetY);
    };
    new ResizeObserver(() => this.invalidate()).observe(this.canvas);
  }

  get width() { return this.canvas.clientWidth; }
  get height() { return this.canvas.clientHeight; }

  invalidate() {
    this.stale = true;
    redraw();
  }

  draw(time) {
    const { width, height } = this;
    if (!width || !height) return;
    const pen = (canvas) => {
      Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      const font = `11px ${getComputedStyle(document.body).fontFamily}`;
      return Object.assign(context, { font, lineJoin: "round", lineCap: "round", textBaseline: "middle" });
    };
    if (this.stale) this.background(pen(this.cache));
    this.stale = false;
    const context = pen(this.canvas);
    context.drawImage(this.cache, 0, 0, width, height);
    this.foreground(context, time);
  }
}

/** A polyline, broken wherever a point is NaN. */
function stroke(pen, points, colour, width = 1, dash = []) {
  pen.beginPath();
  let down = false;
  for (const [x, y] of points) {
    const real = !Number.isNaN(x + y);
    if (real) pen[down ? "lineTo" : "moveTo"](x, y);
    down = real;
  }
  pen.setLineDash(dash);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

/** A vehicle is a disc and a sensor is a diamond. */
function mark(pen, [x, y], radius, colour, diamond = false) {
  pen.beginPath();
  if (diamond) [[0, -1], [1, 0], [0, 1], [-1, 0]].forEach(([dx, dy]) => pen.lineTo(x + dx * radius, y + dy * radius));
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.closePath();
  pen.setLineDash([]);
  if (radius > 3) Object.assign(pen, { strokeStyle: colours.card, lineWidth: 3 }).stroke();
  Object.assign(pen, { fillStyle: colour }).fill();
}

function label(pen, text, x, y, align = "left", colour = colours.soft) {
  pen.setLineDash([]);
  Object.assign(pen, { textAlign: align, fillStyle: colour, strokeStyle: colours.card, lineWidth: 3 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** The least of 1, 2 and 5 times a power of ten that is at least `size`. */
function roundUp(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((step) => step * power >= size * (1 - 1e-9));
}

/** At most about `number` round values from `low` to `high`. */
function ticks(low, high, number) {
  const step = roundUp((high - low) / number), first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/** The item nearest to the pointer, if it is near. */
function closest(items, distance) {
  let best = null, limit = 10;
  for (const item of items) {
    const d = distance(item);
    if (d <= limit) [best, limit] = [item, d];
  }
  return best;
}
