"use strict";

const SECONDS_FOR_A_FRAME = 0.2;
const recordings = JSON.parse(document.getElementById("recordings").textContent);
const [button, back, forward, slider, now] = ["play", "back", "forward", "cycle", "now"].map((id) =>
  document.getElementById(id),
);
const cycles = [...new Set(recordings.flatMap((run) => run.frames.map((frame) => frame.cycle)))];
cycles.sort((a, b) => a - b);

function add(parent, tag, className = "", text = "") {
  const element = ["svg", "path"].includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  element.setAttribute("class", className);
  element.textContent = text;
  return parent.appendChild(element);
}

function shown(number) {
  return number === null ? "none" : number.toLocaleString("en", { maximumSignificantDigits: 10 });
}

function shownPheromone(pheromone) {
  return pheromone > 0 && pheromone < 0.0001 ? "< 0.0001" : shown(pheromone);
}

function meanOf(frame) {
  const profits = frame.profits.filter((profit) => profit !== null);
  return profits.length ? profits.reduce((a, b) => a + b) / profits.length : null;
}

// All charts have one scale, so that runs side by side can be compared.
const levels = recordings
  .flatMap((run) => run.frames.filter((frame) => frame.cycle))
  .flatMap((frame) => [frame.best_profit, meanOf(frame)])
  .filter((level) => level !== null);
const [lowest, highest] = [Math.min(...levels), Math.max(...levels)];
const xOf = (cycle) => (100 * cycles.indexOf(cycle)) / Math.max(cycles.length - 1, 1);
const yOf = (level) => 95 - (90 * (level - lowest)) / (highest - lowest || 1);

function addChart(section, run) {
  const chart = add(section, "svg");
  chart.setAttribute("viewBox", "0 0 100 100");
  chart.setAttribute("preserveAspectRatio", "none");
  const points = (levelOf) =>
    run.frames
      .filter((frame) => frame.cycle && levelOf(frame) !== null)
      .map((frame) => `${xOf(frame.cycle)} ${yOf(levelOf(frame))}`);
  const dots = points(meanOf).map((point) => `M${point}h0`);
  const line = points((frame) => frame.best_profit).map((point, k) => (k ? "L" : "M") + point);
  add(chart, "path", "mean").setAttribute("d", dots.join(""));
  add(chart, "path", "best").setAttribute("d", line.join(""));
  const ends = [lowest, highest].map((level) => shown(Number(level.toPrecision(5))));
  add(section, "p", "range", levels.length ? `${run.worth}, from ${ends.join(" to ")}` : "");
  return add(chart, "path", "cursor");
}

function addRow(section, item, ants) {
  const row = add(section, "div", "row");
  const name = add(row, "span", "name", item.name);
  add(name, "small", "", item.about);
  name.title = `${item.name}: ${item.about}`;
  const trail = add(row, "span", "trail");
  const tours = add(row, "span", "ants");
  return {
    bar: add(trail, "i"),
    amount: add(trail, "span"),
    dots: Array.from({ length: ants }, () => add(tours, "i")),
    star: add(row, "span", "star"),
  };
}

// Returns the function that shows one cycle of this run.
function addRun(run) {
  const section = add(document.getElementById("runs"), "section");
  add(section, "h2", "", run.title);
  const draw = run.frames.length ? addFrames(section, run) : () => {};
  run.notes.forEach((note) => add(section, "p", "method", note));
  return draw;
}

function addFrames(section, run) {
  const status = add(section, "p", "status");
  const cursor = addChart(section, run);
  const head = add(section, "div", "row head");
  ["Item", "Pheromone", "Ants", "★"].forEach((word) => add(head, "span", "", word));
  const ants = Math.max(...run.frames.map((frame) => frame.tours.length));
  const rows = run.items.map((item) => addRow(section, item, ants));

  return (cycle) => {
    const frame = run.frames.findLast((each) => each.cycle <= cycle);
    const mean = meanOf(frame);
    status.textContent = frame.cycle
      ? `Best so far: ${shown(frame.best_profit)}. ` +
        `The ants' mean: ${shown(mean === null ? null : Number(mean.toPrecision(5)))}.`
      : "The first pheromone, before any ant.";
    cursor.setAttribute("d", `M${xOf(frame.cycle)} 0v100`);
    const most = Math.max(...frame.pheromone) || 1;
    rows.forEach((row, item) => {
      row.bar.style.width = `${(100 * frame.pheromone[item]) / most}%`;
      row.amount.textContent = shownPheromone(frame.pheromone[item]);
      row.dots.forEach((dot, ant) => {
        dot.classList.toggle("on", frame.tours[ant]?.[item] === "1");
        dot.classList.toggle("invalid", frame.profits[ant] === null);
      });
      row.star.textContent = frame.best[item] === "1" ? "★" : "";
    });
  };
}

const draws = recordings.map(addRun);
let timer = null;

function show(place) {
  slider.value = place;
  now.textContent = `Cycle ${shown(cycles[place] ?? 0)}`;
  draws.forEach((draw) => draw(cycles[place]));
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (slider.value === slider.max) show(0);
  button.textContent = "Pause";
  timer = setInterval(() => {
    show(Number(slider.value) + 1);
    if (slider.value === slider.max) pause();
  }, 1000 * SECONDS_FOR_A_FRAME);
}

function playOrPause() {
  if (timer === null) play();
  else pause();
}

function goTo(place) {
  pause();
  show(Math.min(Math.max(place, 0), Number(slider.max)));
}

const KEYS = {
  ArrowLeft: () => goTo(Number(slider.value) - 1),
  ArrowRight: () => goTo(Number(slider.value) + 1),
  Home: () => goTo(0),
  End: () => goTo(Number(slider.max)),
  " ": playOrPause,
};

function onKey(event) {
  const pressesAButton = event.key === " " && event.target instanceof HTMLButtonElement;
  const isAShortcut = event.altKey || event.ctrlKey || event.metaKey;
  if (!(event.key in KEYS) || pressesAButton || isAShortcut || slider.disabled) return;
  event.preventDefault();
  KEYS[event.key]();
}

slider.max = Math.max(cycles.length - 1, 0);
[button, back, forward, slider].forEach((control) => (control.disabled = cycles.length < 2));
button.addEventListener("click", playOrPause);
back.addEventListener("click", KEYS.ArrowLeft);
forward.addEventListener("click", KEYS.ArrowRight);
slider.addEventListener("input", () => goTo(Number(slider.value)));
document.addEventListener("keydown", onKey);
show(0);
