"use strict";
// One run's replay on a canvas. Points are [x, y, z]; a 2D run is seen from straight above.

const TRAIL_SECONDS = 1.5;
const TRAIL_POINTS = 20000;

function unpack(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Type(bytes.buffer);
}

// A function from a frame's number, or an agent's, to its list of numbers.
function ragged(packed, Type = Uint32Array) {
  const values = unpack(packed.values, Type);
  const starts = unpack(packed.starts, Uint32Array);
  return (frame) => values.subarray(starts[frame], starts[frame + 1]);
}

class Stage {
  constructor(figure, run, colours, camera) {
    Object.assign(this, { run, colours, camera });
    this.canvas = figure.querySelector("canvas");
    this.status = figure.querySelector("output");
    this.pen = this.canvas.getContext("2d");
    this.agents = run.colours.length;
    this.position = unpack(run.position, Float32Array);
    this.goal = unpack(run.goal, Float32Array);
    this.yields = ragged(run.yields);
    this.waits = ragged(run.waits);
    this.places = unpack(run.places, Float32Array);
    this.stops = ragged(run.stops, Float32Array);
    this.served = ragged(run.served, Float64Array);
    this.touching = ragged(run.touching);
    this.spots = [];
    this.floor = run.floor && Object.assign(new Image(), { src: run.floor.url });
  }

  draw(time, show) {
    this.aim();
    const frame = this.frameAt(time);
    const times = this.run.time;
    const next = Math.min(frame + 1, times.length - 1);
    const share = Math.max(0, (time - times[frame]) / (times[next] - times[frame] || Infinity));
    this.spots = this.run.names.map((_, body) => {
      const [from, to] = [this.spot(frame, body), this.spot(next, body)];
      return isNaN(to[0]) ? from : from.map((value, axis) => value + share * (to[axis] - value));
    });
    const [yields, waits, touching] = [this.yields(frame), this.waits(frame), this.touching(frame)];
    this.drawWorld();
    this.drawStops(time);
    if (show.trails) this.drawTrails(this.frameAt(time - TRAIL_SECONDS), frame);
    this.drawBodies(touching);
    if (show.arrows) this.drawYields(yields);
    if (show.arrows) this.drawWaits(waits);
    if (show.names) this.drawNames();
    this.drawRuler();

    const ended = frame === times.length - 1;
    const count = (pairs) => new Set(pairs.filter((_, k) => k % 2 === 0)).size;
    const busy = `${count(yields)} yielding${waits.length ? `, ${count(waits)} waiting` : ""}`;
    const state = ended ? `ended at ${times[frame].toFixed(2)} s` : busy;
    this.status.textContent = touching.length ? `${touching.length} in contact, ${state}` : state;
    this.status.className = touching.length ? "bad" : "";
  }

  nameAt(x, y) {
    const under = ([sx, sy], body) => Math.hypot(sx - x, sy - y) <= this.size(body) + 3;
    return this.run.names[this.spots.findIndex(under)] ?? "";
  }

  // The last frame at or before a time.
  frameAt(time) {
    const later = this.run.time.findIndex((when) => when > time);
    return later < 0 ? this.run.time.length - 1 : Math.max(later - 1, 0);
  }

  // Size and clear the canvas, and fit the scene into it.
  aim() {
    const { canvas, camera } = this;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.lineCap = this.pen.lineJoin = "round";
    this.pen.font = "12px system-ui, sans-serif";

    const flat = this.run.axes === 2;
    const [turn, tilt] = flat ? [0, Math.PI / 2] : [camera.azimuth, camera.elevation];
    const [c, s] = [Math.cos(turn), Math.sin(turn)];
    this.right = [c, s, 0];
    this.up = [-s * Math.sin(tilt), c * Math.sin(tilt), Math.cos(tilt)];
    this.near = [s * Math.cos(tilt), -c * Math.cos(tilt), Math.sin(tilt)];
    const reach = (axis) => Math.max(...this.run.frame.map((corner) => dot(corner, axis)));
    const fit = Math.min(this.width / reach(this.right), this.height / reach(this.up));
    this.scale = 0.48 * fit * camera.zoom;
    this.centre = [this.width / 2 + camera.pan[0], this.height / 2 + camera.pan[1]];
  }

  // [x, y] in pixels, and nearness to the eye.
  project(point) {
    const x = this.centre[0] + this.scale * dot(point, this.right);
    const y = this.centre[1] - this.scale * dot(point, this.up);
    return [x, y, dot(point, this.near)];
  }

  spot(frame, body) {
    const at = 3 * (frame * this.run.names.length + body);
    return this.project([this.position[at], this.position[at + 1], this.position[at + 2]]);
  }

  size(body) {
    return Math.max(this.run.radius[body] * this.scale, 1.2);
  }

  drawWorld() {
    const { run, colours } = this;
    const edges = (ends, colour, width) => {
      for (let k = 0; k < ends.length; k += 2) {
        this.line([this.project(ends[k]), this.project(ends[k + 1])], colour, width);
      }
    };
    if (this.floor?.complete) {
      const [[left, bottom], [right, top]] = run.floor.corners.map((at) => this.project(at));
      this.pen.drawImage(this.floor, left, top, right - left, bottom - top);
    }
    if (run.axes === 3 && !run.bounds.length) edges(run.frame, colours.grid, 1);
    edges(run.bounds, colours.faint, 1.5);
    this.pen.globalAlpha = run.axes === 3 ? 0.4 : 1;
    for (const { center, size, radius } of run.obstacles) {
      if (size) this.drawBox(center, size);
      else this.disc(this.project(center), radius * this.scale, colours.obstacle);
    }
    this.pen.globalAlpha = 0.8;
    for (let agent = 0; agent < this.agents; agent++) {
      const [x, y] = this.project(this.goal.subarray(3 * agent, 3 * agent + 3));
      const arm = Math.min(0.45 * this.size(agent), 5);
      if (arm < 1.5) continue;
      const cross = [[x - arm, y], [x + arm, y], [x, y], [x, y - arm], [x, y + arm]];
      this.line(cross, run.colours[agent], 1.2);
    }
    this.pen.globalAlpha = 1;
  }

  drawBox(center, size) {
    this.pen.fillStyle = this.colours.obstacle;
    const faces = [0, 1, 2].flatMap((axis) => [[axis, -1], [axis, 1]]);
    for (const [axis, side] of this.run.axes === 2 ? [[2, 0]] : faces) {
      const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map((signs) => {
        signs.splice(axis, 0, side);
        return this.project(center.map((value, k) => value + (signs[k] * size[k]) / 2));
      });
      this.path(corners);
      this.pen.fill();
    }
  }

  // Every place that anyone calls at, and each agent's next stop in its colour.
  drawStops(time) {
    const { pen, places } = this;
    const half = Math.min(Math.max(0.5 * this.size(0), 1.2), 5);
    const square = (points, k) => {
      const [x, y] = this.project(points.subarray(3 * k, 3 * k + 3));
      return [x - half, y - half, 2 * half, 2 * half];
    };
    pen.strokeStyle = this.colours.faint;
    pen.lineWidth = Math.min(half / 4, 1);
    for (let k = 0; 3 * k < places.length; k++) pen.strokeRect(...square(places, k));
    pen.globalAlpha = half > 2 ? 1 : 0.35; // At that size, a solid square passes for an agent.
    for (let agent = 0; agent < this.agents; agent++) {
      const next = this.served(agent).filter((when) => when <= time).length;
      pen.fillStyle = this.run.colours[agent];
      if (3 * next < this.stops(agent).length) pen.fillRect(...square(this.stops(agent), next));
    }
    pen.globalAlpha = 1;
  }

  drawTrails(first, last) {
    const stride = Math.max(1, Math.ceil(((last - first) * this.agents) / TRAIL_POINTS));
    this.pen.globalAlpha = 0.35;
    for (let agent = 0; agent < this.agents; agent++) {
      const points = [this.spots[agent]];
      for (let frame = last; frame >= first; frame -= stride) points.push(this.spot(frame, agent));
      this.line(points, this.run.colours[agent], Math.min(0.4 * this.size(agent), 3));
    }
    this.pen.globalAlpha = 1;
  }

  drawBodies(touching) {
    const { pen, spots } = this;
    const present = [...spots.keys()].filter((body) => !isNaN(spots[body][0]));
    if (this.run.axes === 3) present.sort((a, b) => spots[a][2] - spots[b][2]);
    pen.strokeStyle = "white";
    pen.lineWidth = 0.75;
    for (const body of present) {
      this.disc(spots[body], this.size(body), this.run.colours[body] ?? this.colours.mover);
      if (this.size(body) > 4) pen.stroke();
    }
    pen.strokeStyle = this.colours.contact;
    pen.lineWidth = 2;
    for (const agent of touching) {
      this.disc(spots[agent], this.size(agent) + 3, `${this.colours.contact}55`);
      pen.stroke();
    }
  }

  drawYields(pairs) {
    this.pen.globalAlpha = 0.6;
    this.drawArrows(pairs, this.colours.ink, 1, []);
    this.pen.globalAlpha = 1;
  }

  drawWaits(pairs) {
    for (let k = 0; k < pairs.length; k += 2) {
      this.disc(this.spots[pairs[k]], this.size(pairs[k]) + 1.5, "transparent");
      this.pen.strokeStyle = this.colours.wait;
      this.pen.lineWidth = Math.min(0.6 * this.size(pairs[k]), 2);
      this.pen.stroke();
    }
    this.drawArrows(pairs, this.colours.wait, 1.7, [2, 2.5]);
  }

  // Dashes are measured in widths of the line.
  drawArrows(pairs, colour, weight, dashes) {
    for (let k = 0; k < pairs.length; k += 2) {
      const [tail, target] = [this.spots[pairs[k]], this.spots[pairs[k + 1]]];
      const length = Math.hypot(target[0] - tail[0], target[1] - tail[1]);
      if (!(length > 1)) continue;
      const [dx, dy] = [(target[0] - tail[0]) / length, (target[1] - tail[1]) / length];
      const short = Math.min(0.6 * this.size(pairs[k + 1]), length / 3);
      const [x, y] = [target[0] - short * dx, target[1] - short * dy];
      const head = Math.min(Math.max(0.8 * this.size(pairs[k]), 2), 8);
      const width = weight * Math.min(head / 4, 1.2);
      const barb = (side) => [x - head * (dx + side * dy), y - head * (dy - side * dx)];
      this.pen.setLineDash(dashes.map((dash) => dash * width));
      this.line([tail, [x, y]], colour, width);
      this.pen.setLineDash([]);
      this.line([barb(0.5), [x, y], barb(-0.5)], colour, width);
    }
  }

  drawNames() {
    this.pen.fillStyle = this.colours.ink;
    this.pen.textAlign = "center";
    this.spots.forEach(([x, y], body) => {
      this.pen.fillText(this.run.names[body], x, y - this.size(body) - 4);
    });
  }

  drawRuler() {
    const metres = 10 ** Math.floor(Math.log10(Math.max(this.width, 1) / 4 / this.scale));
    const [left, right, y] = [4, 4 + metres * this.scale, this.height - 8];
    this.line([[left, y - 3], [left, y], [right, y], [right, y - 3]], this.colours.faint, 1);
    this.pen.fillStyle = this.colours.faint;
    this.pen.textAlign = "left";
    this.pen.fillText(`${Number(metres.toPrecision(1))} m`, right + 6, y + 2);
  }

  path(points) {
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(x, y);
  }

  line(points, colour, width) {
    this.path(points);
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = width;
    this.pen.stroke();
  }

  disc([x, y], radius, colour) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }
}

function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
