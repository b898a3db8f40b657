// The strips in a run's table of agents: each wait in the colour of the agent waited for.

const STRIP_PIXELS = 800;

function drawStrips(figure, run, colours, seek) {
  const [waiter, awaited] = [run.spells.waiter, run.spells.awaited].map((text) =>
    unpack(text, Uint32Array),
  );
  const [from, to] = [run.spells.start, run.spells.end].map((text) => unpack(text, Float64Array));
  const served = ragged(run.served, Float64Array);
  const [first, span] = [run.time[0], run.time.at(-1) - run.time[0] || 1];
  const x = (time) => (STRIP_PIXELS * (time - first)) / span;
  const spellsOf = run.colours.map(() => []);
  waiter.forEach((agent, k) => spellsOf[agent].push(k));

  for (const canvas of figure.querySelectorAll("canvas")) {
    const agent = Number(canvas.dataset.agent);
    Object.assign(canvas, { width: STRIP_PIXELS, height: 4 });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    pen.fillStyle = colours.grid;
    pen.fillRect(0, 1, x(run.arrival[agent] ?? first + span), 2);
    for (const k of spellsOf[agent]) {
      pen.fillStyle = run.colours[awaited[k]];
      pen.fillRect(x(from[k]), 0, Math.max(x(to[k]) - x(from[k]), 0.5), 4);
    }
    pen.fillStyle = colours.ink;
    for (const time of served(agent)) pen.fillRect(Math.min(x(time), STRIP_PIXELS - 3), 0, 3, 4);

    const timeAt = (event) => first + (span * event.offsetX) / canvas.clientWidth;
    canvas.onpointermove = (event) => {
      const [time, pixel] = [timeAt(event), span / canvas.clientWidth];
      const under = spellsOf[agent].filter((k) => from[k] <= time + pixel && time <= to[k] + pixel);
      const words = (k) =>
        `waits for ${run.names[awaited[k]]}, ${from[k].toFixed(1)} to ${to[k].toFixed(1)} s`;
      canvas.title = under.map(words).join("\n") || `${time.toFixed(1)} s`;
    };
    canvas.onclick = (event) => seek(timeAt(event));
  }
}
