// The player. A link that ends in #t=90 opens the page at 90 s.

const [play, slider, rate] = ["play", "time", "rate"].map((id) => document.getElementById(id));
let now = 0, playing = false, lastFrame = null, pending = false;

function draw() {
  slider.value = now;
  document.getElementById("clock").value = clock(now);
  diagram.draw(now);
  site.draw(now);
  charge.draw(now);
}

/** Draw at the next frame, and go on doing so while playing. */
function redraw() {
  if (pending) return;
  pending = true;
  requestAnimationFrame((frame) => {
    pending = false;
    if (playing) now = (now + (rate.value * (frame - (lastFrame ?? frame))) / 1000) % horizon || 0;
    lastFrame = playing ? frame : null;
    draw();
    if (playing) redraw();
  });
}

function setPlaying(on) {
  playing = on;
  play.textContent = on ? "Pause" : "Play";
  redraw();
}

function seek(time) {
  now = clamp(time, 0, horizon);
  setPlaying(false);
  draw();
}

function onZoom(id, zoom) {
  const [out, closer] = document.getElementById(id).querySelectorAll("button");
  out.onclick = () => zoom(1 / 2);
  closer.onclick = () => zoom(2);
}

readColours();
const site = new Site(), diagram = new Diagram(), charge = new Charge();
showHeader();
showAccount();
showTables();

slider.max = horizon;
slider.oninput = () => seek(Number(slider.value));
play.onclick = () => setPlaying(!playing);
const usualRate = roundUp(rhythm / 15);
for (const value of [...new Set([1, ...[0.1, 0.4, 1, 4, 10].map((k) => roundUp(k * usualRate))])].sort((a, b) => a - b)) {
  rate.add(new Option(`${figures.format(value)}\u00d7`, value, false, value === usualRate));
}
onZoom("site-zoom", (factor) => site.zoom(factor));
onZoom("track-zoom", (factor) => diagram.zoom(factor));
onZoom("time-zoom", (factor) => diagram.zoomTime(factor, now));
matchMedia("(prefers-color-scheme: dark)").onchange = () => {
  readColours();
  [site, diagram, charge].forEach((picture) => picture.invalidate());
};

const linkedTime = new URLSearchParams(location.hash.slice(1)).get("t");
seek(Number(linkedTime) || 0);
setPlaying(linkedTime === null && !matchMedia("(prefers-reduced-motion: reduce)").matches);
