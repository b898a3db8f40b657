// The controls, which drive every stage from one clock and one camera, and the plots.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const home = () => ({ ...data.view, zoom: 1, pan: [0, 0] });
const camera = home();
const stages = [...document.querySelectorAll(".stage")].map(
  (figure, k) => new Stage(figure, data.runs[k], data.colours, camera),
);
const start = Math.min(...data.runs.map((run) => run.time[0]));
const end = Math.max(...data.runs.map((run) => run.time.at(-1)));
let now = start;
let animation = null;

function draw() {
  const [arrows, trails, names] = ["arrows", "trails", "names"].map((id) => element(id).checked);
  for (const stage of stages) stage.draw(now, { arrows, trails, names });
  element("scrub").value = now;
  element("clock").textContent = `${now.toFixed(2)} s`;
}

for (const { floor } of stages) floor?.addEventListener("load", draw);

function seek(time) {
  now = Math.min(Math.max(time, start), end);
  draw();
}

function play() {
  if (now >= end) now = start;
  let before = null;
  const tick = (stamp) => {
    seek(now + ((stamp - (before ?? stamp)) / 1000) * element("speed").value);
    before = stamp;
    if (now < end) animation = requestAnimationFrame(tick);
    else pause();
  };
  animation = requestAnimationFrame(tick);
  element("play").textContent = "Pause";
}

function pause() {
  cancelAnimationFrame(animation);
  animation = null;
  element("play").textContent = "Play";
}

// The arrow keys go to the next or the previous frame of any run.
function step(event) {
  const times = data.runs.flatMap((run) => run.time).sort((a, b) => a - b);
  if (event.key === "ArrowRight") seek(times.find((time) => time > now) ?? end);
  else if (event.key === "ArrowLeft") seek(times.findLast((time) => time < now) ?? start);
  else return;
  event.preventDefault();
}

// Red under the slider wherever any run has a contact.
function markContacts() {
  const canvas = element("contacts");
  canvas.width = 600;
  const pen = canvas.getContext("2d");
  const x = (time) => ((canvas.width - 2) * (time - start)) / (end - start || 1);
  pen.fillStyle = data.colours.contact;
  for (const { run, touching } of stages) {
    run.time.forEach((time, frame) => {
      const width = x(run.time[frame + 1] ?? time) - x(time);
      if (touching(frame).length) pen.fillRect(x(time), 0, width + 2, 1);
    });
  }
}

function steer(stage) {
  const { canvas } = stage;
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = ({ pointerId, movementX, movementY, offsetX, offsetY, shiftKey }) => {
    canvas.title = stage.nameAt(offsetX, offsetY);
    if (!canvas.hasPointerCapture(pointerId)) return;
    if (stage.run.axes === 3 && !shiftKey) {
      camera.azimuth -= movementX / 150;
      camera.elevation = Math.max(-1.57, Math.min(camera.elevation + movementY / 150, 1.57));
    } else {
      camera.pan = [camera.pan[0] + movementX, camera.pan[1] + movementY];
    }
    draw();
  };
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = Math.exp(-Math.max(-40, Math.min(event.deltaY, 40)) / 150);
    const pointer = [event.offsetX - stage.width / 2, event.offsetY - stage.height / 2];
    camera.pan = pointer.map((at, axis) => at + (camera.pan[axis] - at) * factor);
    camera.zoom *= factor;
    draw();
  };
  canvas.ondblclick = () => {
    Object.assign(camera, home());
    draw();
  };
}

async function drawPlots() {
  const config = { responsive: true, displaylogo: false, showSendToCloud: false };
  for (const [k, plot] of document.querySelectorAll(".plot").entries()) {
    await new Promise((resume) => setTimeout(resume));
    await Plotly.newPlot(plot, data.plots[k].data, data.plots[k].layout, config);
  }
  document.body.classList.add("ready");
}

Object.assign(element("scrub"), { min: start, max: end, onkeydown: step });
element("scrub").oninput = (event) => seek(event.target.valueAsNumber);
element("play").onclick = () => (animation === null ? play() : pause());
element("names").checked = data.runs.every((run) => run.names.length <= 24);
for (const id of ["arrows", "trails", "names"]) element(id).onchange = draw;
addEventListener("resize", draw);
stages.forEach(steer);
for (const figure of document.querySelectorAll(".agents")) {
  drawStrips(figure, data.runs[figure.dataset.run], data.colours, (time) => {
    seek(time);
    stages[figure.dataset.run].canvas.scrollIntoView({ block: "nearest" });
  });
}
markContacts();
draw();
drawPlots();
