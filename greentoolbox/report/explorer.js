// Draws the response to a source that the reader moves. explorer.py describes the data.
"use strict";

const MARGIN = { left: 62, right: 14, top: 14, bottom: 44, bar: 80 }; // in CSS pixels
const INK = "#1c2126", FAINT = "#c5ccd3", LINES = ["#1f77b4", "#e8710a"];

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const plain = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = plain.length / 2;
  const values = Int16Array.from({ length: count }, (_, k) => plain[k] | (plain[count + k] << 8));
  for (let pass = 0; pass < 2; pass++) for (let k = 1; k < count; k++) values[k] += values[k - 1];
  return values;
}

function format(value, digits = 3) {
  const size = Math.abs(value), rounded = Number(value.toPrecision(digits));
  const text = size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
  return text.replaceAll("-", "−");
}

// Round values in a range, each with its label.
function ticks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= most);
  const first = Math.ceil(low / step - 1e-6), last = Math.floor(high / step + 1e-6);
  const values = Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step);
  return values.map((value) => [value, format(value, 12)]);
}

function nearest(items, distance) {
  return items.reduce((best, item) => (distance(item) < distance(best) ? item : best));
}

function explore(figure, data, values) {
  const canvas = figure.querySelector("canvas"), pen = canvas.getContext("2d");
  const sliders = [...figure.querySelectorAll("input")], menu = figure.querySelector("select");
  const [across, up] = data.pixels, isMap = up > 1;
  const sources = data.sources.map((source, index) => ({ ...source, index }));
  const pixels = (source, channel) => {
    const start = (source.index * data.channels.length + channel) * across * up;
    return values.subarray(start, start + across * up);
  };
  const span = values.reduce(
    ([low, high], v) => (v > data.levels ? [low, high] : [Math.min(low, v), Math.max(high, v)]),
    [0, 0],
  );
  let current, box;

  // Places in the frame run from 0 to 1, across and up.
  const place = (a, b) => [box.x + a * box.width, box.y + (1 - b) * box.height];

  function line(points, colour, width) {
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...place(...point)));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.stroke();
  }

  function write(text, x, y, align, colour = INK) {
    Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
    pen.fillText(text, x, y);
  }

  function axes([left, right, bottom, top], upward) {
    for (const [value, text] of ticks(left, right, Math.max(2, box.width / 60))) {
      const a = (value - left) / (right - left), [x, y] = place(a, 0);
      line([[a, 0], [a, -4 / box.height]], INK, 1);
      write(text, x, y + 14, "center");
    }
    for (const [value, text] of ticks(bottom, top, Math.max(2, box.height / 45))) {
      const b = (value - bottom) / (top - bottom), [x, y] = place(0, b);
      line([[0, b], [-4 / box.width, b]], INK, 1);
      write(text, x - 7, y, "right");
    }
    line([[0, 1], [0, 0], [1, 0]], INK, 1);
    write(data.labels[0], box.x + box.width / 2, box.y + box.height + 33, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(upward, -box.y - box.height / 2, 8, "center");
    pen.restore();
  }

  function marker(a, b) {
    pen.beginPath();
    pen.arc(...place(a, b), 6, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: "#ffd400", strokeStyle: INK, lineWidth: 1.5 });
    pen.fill();
    pen.stroke();
  }

  function drawCurves(channels, delta) {
    const downward = delta?.startsWith("-");
    const flat = span[1] - span[0] < data.levels / 2;
    const [bottom, top] = flat || delta ? [-data.levels, data.levels] : span;
    const low = bottom - 0.05 * data.levels, high = top + 0.05 * data.levels;
    const height = (v) => (v - low) / (high - low), [a] = current.spot;
    const unit = current.limits[channels[0]] / data.levels;
    line([[0, height(0)], [1, height(0)]], FAINT, 1);
    line([[a, 0], [a, 1]], FAINT, 1);
    channels.forEach((channel, k) => {
      const points = [...pixels(current, channel)].map((v, i) => [(i + 0.5) / across, v]);
      const known = points.filter(([, v]) => v <= data.levels);
      line(known.map(([x, v]) => [x, height(v)]), LINES[k], 2);
      const corner = [box.x + box.width - 4, box.y + 8 + 18 * k];
      if (channels.length > 1) write(data.channels[channel], ...corner, "right", LINES[k]);
    });
    if (delta) {
      const tip = downward ? 0 : 1, dx = 5 / box.width, neck = Math.abs(tip - 10 / box.height);
      line([[a, height(0)], [a, tip], [a - dx, neck], [a, tip], [a + dx, neck]], "#b40426", 2);
    }
    axes([...data.extent.slice(0, 2), low * unit, high * unit], data.labels[1]);
    marker(a, height(0));
  }

  function drawMap(channel) {
    const image = new ImageData(across, up), sheet = document.createElement("canvas");
    pixels(current, channel).forEach((v, k) => {
      if (v > data.levels) return;
      const row = up - 1 - (k % up), column = Math.floor(k / up);
      image.data.set(data.colours[v + data.levels], 4 * (row * across + column));
    });
    Object.assign(sheet, { width: across, height: up }).getContext("2d").putImageData(image, 0, 0);
    pen.drawImage(sheet, box.x, box.y, box.width, box.height);
    data.outline.forEach((segment) => line(segment, INK, 1.5));
    const x = box.x + box.width + 10, step = box.height / data.colours.length;
    data.colours.forEach(([red, green, blue], k) => {
      pen.fillStyle = `rgb(${red}, ${green}, ${blue})`;
      pen.fillRect(x, box.y + box.height - (k + 1) * step, 10, step + 1);
    });
    for (const sign of [-1, 0, 1]) {
      const text = format(sign * current.limits[channel], 2);
      write(text, x + 14, place(0, (sign + 1) / 2)[1], "left");
    }
    axes(data.extent, data.labels[1]);
    marker(...current.spot);
  }

  function draw() {
    const width = canvas.clientWidth, ratio = window.devicePixelRatio;
    const room = width - MARGIN.left - (isMap ? MARGIN.bar : MARGIN.right);
    if (room <= 0) return;
    const tall = isMap ? Math.min(room * data.aspect, 400) : Math.max(0.5 * room, 190);
    box = { x: MARGIN.left, y: MARGIN.top, width: isMap ? tall / data.aspect : room, height: tall };
    const height = tall + MARGIN.top + MARGIN.bottom;
    Object.assign(canvas, { width: width * ratio, height: height * ratio });
    canvas.style.height = `${height}px`;
    pen.scale(ratio, ratio);
    pen.font = "13px system-ui, sans-serif";
    const choice = menu?.value ?? 0, channels = data.choices[choice];
    const delta = current.deltas?.[choice];
    if (isMap) drawMap(channels[0]);
    else drawCurves(channels, delta);
    const more = delta ? ` The response also holds ${delta} δ(x − y).` : "";
    figure.querySelector("output").textContent = current.text + more;
  }

  // A slider may stand in a hole of the region, so that the keys can cross it.
  function follow() {
    const gap = (step, k) => (step - sliders[k].valueAsNumber) * (k < data.dragged ? 1 : 1e3);
    current = nearest(sources, (source) => Math.hypot(...source.steps.map(gap)));
    sliders.forEach((slider) => slider.setAttribute("aria-valuetext", current.text));
    draw();
  }

  function choose(source) {
    source.steps.forEach((step, k) => (sliders[k].value = step));
    follow();
  }

  function point(event) {
    if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
    else if (!canvas.hasPointerCapture(event.pointerId)) return;
    const { left, top } = canvas.getBoundingClientRect();
    const level = ({ steps }) => steps.every((s, k) => k < data.dragged || s === current.steps[k]);
    choose(
      nearest(sources.filter(level), ({ spot }) => {
        const [x, y] = place(spot[0], spot[1]);
        return Math.hypot(left + x - event.clientX, isMap ? top + y - event.clientY : 0);
      }),
    );
  }

  function press(event) {
    const second = Math.min(1, sliders.length - 1), last = sliders.length - 1;
    const move = {
      ArrowLeft: [0, -1], ArrowRight: [0, 1],
      ArrowDown: [second, -1], ArrowUp: [second, 1],
      PageDown: [last, -1], PageUp: [last, 1],
    }[event.key];
    if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    sliders[move[0]].valueAsNumber += move[1];
    follow();
  }

  figure.hidden = false;
  canvas.style.touchAction = isMap ? "none" : "pan-y";
  canvas.addEventListener("pointerdown", point);
  canvas.addEventListener("pointermove", point);
  canvas.addEventListener("keydown", press);
  figure.addEventListener("input", follow);
  window.addEventListener("resize", draw);
  choose(sources[data.start]);
}

for (const figure of document.querySelectorAll(".explorer")) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  unpack(data.values).then((values) => explore(figure, data, values));
}
