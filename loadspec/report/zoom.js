// Puts a chart that zooms in place of each picture of a time history. notebook/pages/histories.py packs the points.
"use strict";
(() => {
  const MARGIN = { left: 66, right: 14, top: 22, bottom: 36 };
  const FEWEST = 6; // points in view
  const SHORTEST_DRAG = 6; // pixels

  async function unpack(series) {
    const packed = Uint8Array.from(atob(series.data), (letter) => letter.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const size = bytes.length / 7;
    const x = new Float64Array(size), y = new Float64Array(size);
    const bits = new Uint32Array(1), real = new Float32Array(bits.buffer);
    const upperThree = (plane, i) =>
      (bytes[plane * size + i] << 8) | (bytes[(plane + 1) * size + i] << 16) | (bytes[(plane + 2) * size + i] << 24);
    for (let i = 0, ticks = 0; i < size; i++) {
      ticks += (upperThree(1, i) | bytes[i]) >>> 0;
      x[i] = series.start + ticks * series.tick;
      bits[0] = upperThree(4, i);
      y[i] = series.centre + real[0];
    }
    return { ...series, x, y };
  }

  // The first point at or after a place, or else the last.
  function indexAt(x, place) {
    let low = 0, high = x.length - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (x[middle] < place) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  // A number, down to the digit that `step` has first.
  function written(value, step) {
    const decimals = -Math.floor(Math.log10(step));
    if (decimals > 9 || Math.abs(value) >= 1e12) return value.toPrecision(5);
    return String(Number(value.toFixed(Math.max(decimals, 0))));
  }

  function ticks(low, high, most) {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = [1, 2, 5, 10].map((n) => n * power).find((size) => (high - low) / size <= most);
    const first = Math.ceil(low / step);
    const values = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
    return values.map((value) => [value, written(value, step)]);
  }

  function extremes(series, first, last) {
    let low = -1, high = -1;
    for (let i = first; i <= last; i++) {
      if (Number.isNaN(series.y[i])) continue;
      if (low < 0 || series.y[i] < series.y[low]) low = i;
      if (high < 0 || series.y[i] > series.y[high]) high = i;
    }
    return low < 0 ? null : [low, high];
  }

  function element(tag, parent, text) {
    const made = parent.appendChild(document.createElement(tag));
    if (text) made.textContent = text;
    return made;
  }

  function drawAxes(pen, width, height, [from, to], [low, high], titles, toX, toY) {
    const floor = height - MARGIN.bottom;
    pen.fillStyle = "white";
    pen.fillRect(0, 0, width, height);
    pen.font = "12px sans-serif";
    pen.fillStyle = "#222";
    pen.strokeStyle = "#e4e4e4";
    pen.beginPath();
    pen.textAlign = "center";
    for (const [value, text] of ticks(from, to, Math.max(width / 110, 2))) {
      pen.moveTo(toX(value), MARGIN.top);
      pen.lineTo(toX(value), floor);
      pen.fillText(text, toX(value), floor + 15);
    }
    pen.fillText(titles.axis, (width + MARGIN.left) / 2, height - 4);
    pen.textAlign = "right";
    for (const [value, text] of ticks(low, high, 6)) {
      pen.moveTo(MARGIN.left, toY(value));
      pen.lineTo(width - MARGIN.right, toY(value));
      pen.fillText(text, MARGIN.left - 6, toY(value) + 4);
    }
    pen.stroke();
    pen.textAlign = "left";
    pen.fillText(titles.heading, MARGIN.left, 14);
  }

  function drawLine(pen, series, first, last, width, toX, toY) {
    const { x, y } = series;
    // Of many points, each column of pixels gets its lowest and its highest, so no peak is lost.
    const each = Math.max(Math.floor((last - first) / (2 * width)), 1);
    pen.strokeStyle = pen.fillStyle = "#0072b2";
    pen.lineJoin = "round";
    pen.beginPath();
    let broken = true;
    for (let i = first; i <= last; i += each) {
      const end = Math.min(i + each - 1, last);
      for (const at of (extremes(series, i, end) ?? []).sort((a, b) => a - b)) {
        if (broken || (at > 0 && Number.isNaN(y[at - 1]))) pen.moveTo(toX(x[at]), toY(y[at]));
        else pen.lineTo(toX(x[at]), toY(y[at]));
        broken = false;
      }
      broken = y.subarray(i, end + 1).some(Number.isNaN) && x[Math.min(end + 1, last)] - x[i] > (x[last] - x[first]) / 200;
    }
    pen.stroke();
    if (last - first < width / 5) {
      for (let i = first; i <= last; i++) pen.fillRect(toX(x[i]) - 2, toY(y[i]) - 2, 4, 4);
    }
    pen.strokeStyle = "#d55e00";
    for (const [place, value] of series.marks ?? []) {
      pen.beginPath();
      pen.arc(toX(place), toY(value), 5, 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  function chart(picture, content, panels) {
    const box = document.createElement("div");
    box.className = "ls ls-zoom";
    (picture.closest("a") ?? picture).before(box);
    picture.classList.add("ls-on-paper");
    const whole = [Math.min(...panels.map((s) => s.x[0])), Math.max(...panels.map((s) => s.x.at(-1)))];
    const narrowest = (FEWEST * (whole[1] - whole[0])) / panels.at(-1).x.length;
    const canvases = panels.map(() => element("canvas", box));
    const bar = element("div", box), readout = element("output", box);
    readout.style.minHeight = `${1.6 * panels.length}em`;
    let view = whole, dragged = null, pressedAt = 0;

    const inView = (s) => [Math.max(indexAt(s.x, view[0]) - 1, 0), indexAt(s.x, view[1])];
    const plotWidth = () => box.clientWidth - MARGIN.left - MARGIN.right;
    const placeOf = (event) => {
      const share = (event.clientX - box.getBoundingClientRect().left - MARGIN.left) / plotWidth();
      return view[0] + Math.min(Math.max(share, 0), 1) * (view[1] - view[0]);
    };
    // Only the digits that the packing has kept.
    const load = (s, i) => (s.y[i] === s.centre ? Number(s.centre.toPrecision(7)) : written(s.y[i], Math.abs(s.y[i] - s.centre) / 3000));
    const point = (s, i) =>
      `${load(s, i)} at ${written(s.x[i], narrowest / 100)}${content.axis === "Sample" ? "" : " s"}`;

    function draw() {
      const width = box.clientWidth, height = panels.length > 1 ? 190 : 250, scale = devicePixelRatio;
      if (!width) return;
      const toX = (place) => MARGIN.left + ((place - view[0]) / (view[1] - view[0])) * plotWidth();
      panels.forEach((series, n) => {
        const canvas = canvases[n], pen = canvas.getContext("2d"), [first, last] = inView(series);
        Object.assign(canvas, { width: width * scale, height: height * scale, role: "img", ariaLabel: picture.alt });
        canvas.style.height = `${height}px`;
        pen.scale(scale, scale);
        const [least, most] = (extremes(series, first, last) ?? []).map((i) => series.y[i]);
        const room = 0.06 * (most - least) || Math.abs(most) / 100 || 1;
        const [low, high] = [(least ?? 0) - room, (most ?? 0) + room];
        const toY = (value) => MARGIN.top + ((high - value) / (high - low)) * (height - MARGIN.top - MARGIN.bottom);
        const titles = { axis: content.axis, heading: `${series.title}: ${series.label}` };
        drawAxes(pen, width, height, view, [low, high], titles, toX, toY);
        pen.beginPath();
        pen.rect(MARGIN.left, MARGIN.top, plotWidth(), height - MARGIN.top - MARGIN.bottom);
        pen.clip();
        drawLine(pen, series, first, last, width, toX, toY);
        if (dragged) {
          pen.fillStyle = "rgba(0, 114, 178, 0.15)";
          pen.fillRect(toX(dragged[0]), 0, toX(dragged[1]) - toX(dragged[0]), height);
        }
      });
      [box.dataset.from, box.dataset.to] = view;
    }

    function describe() {
      const lines = panels.map((series) => {
        const ends = extremes(series, indexAt(series.x, view[0]), Math.max(indexAt(series.x, view[1]) - (view[1] < whole[1]), 0));
        const name = panels.length > 1 ? `${series.title}, in view` : "In view";
        return ends ? `${name}: highest ${point(series, ends[1])}, lowest ${point(series, ends[0])}.` : "";
      });
      readout.textContent = lines.join("\n");
    }

    function show(from, span) {
      span = Math.min(Math.max(span, narrowest), whole[1] - whole[0]);
      from = Math.min(Math.max(from, whole[0]), whole[1] - span);
      view = [from, from + span];
      draw();
      describe();
    }

    const span = () => view[1] - view[0];
    const zoom = (times, about = view[0] + span() / 2) => {
      const next = Math.max(span() / times, narrowest);
      show(about - ((about - view[0]) * next) / span(), next);
    };
    const around = (which) => {
      const first = panels[0], at = extremes(first, 0, first.x.length - 1)[which];
      show(first.x[at] - 5 * narrowest, 10 * narrowest);
    };
    const buttons = {
      "Zoom in": () => zoom(3),
      "Zoom out": () => zoom(1 / 3),
      Earlier: () => show(view[0] - span() / 2, span()),
      Later: () => show(view[0] + span() / 2, span()),
      "Highest peak": () => around(1),
      "Lowest valley": () => around(0),
      "Whole record": () => show(whole[0], Infinity),
    };
    for (const [name, act] of Object.entries(buttons)) element("button", bar, name).onclick = act;
    element("small", box, `To zoom, drag sideways over a stretch, or hold Ctrl and turn the wheel. The chart holds ${content.holds}.`);

    canvases.forEach((canvas, n) => {
      canvas.onpointerdown = (event) => {
        dragged = [placeOf(event), placeOf(event)];
        pressedAt = event.screenY;
        canvas.setPointerCapture(event.pointerId);
      };
      canvas.onpointermove = (event) => {
        const series = panels[n], place = placeOf(event);
        if (dragged) {
          dragged[1] = place;
          return draw();
        }
        const after = indexAt(series.x, place), before = Math.max(after - 1, 0);
        const nearest = place - series.x[before] < series.x[after] - place ? before : after;
        if (!Number.isNaN(series.y[nearest])) readout.textContent = `${series.title}, ${series.label}: ${point(series, nearest)}`;
      };
      canvas.onpointerup = (event) => {
        if (!dragged) return;
        const [from, to] = dragged.sort((a, b) => a - b);
        const sideways = ((to - from) / span()) * plotWidth();
        // A finger that moves mostly up or down wants to scroll, even where the page cannot scroll any further.
        const upOrDown = event.pointerType === "touch" ? Math.abs(event.screenY - pressedAt) : 0;
        dragged = null;
        if (sideways > Math.max(SHORTEST_DRAG, upOrDown)) show(from, to - from);
        else draw();
      };
      // The browser cancels a touch when it starts to scroll the page.
      canvas.onpointercancel = () => {
        dragged = null;
        draw();
      };
      canvas.onpointerleave = describe;
      canvas.ondblclick = buttons["Whole record"];
      canvas.addEventListener("wheel", (event) => {
        if (!event.ctrlKey && !event.metaKey) return; // The plain wheel scrolls the page.
        event.preventDefault();
        zoom(Math.exp(-Math.min(Math.max(event.deltaY, -500), 500) / 250), placeOf(event));
      }, { passive: false });
    });
    new ResizeObserver(draw).observe(box);
    show(whole[0], Infinity);
  }

  document.addEventListener("DOMContentLoaded", async () => {
    if (!window.DecompressionStream) return; // an old browser keeps the pictures
    for (const script of document.querySelectorAll("script.ls-history")) {
      // The points come with the caption, which follows its picture.
      const picture = [...document.images].findLast(
        (image) => image.compareDocumentPosition(script) & Node.DOCUMENT_POSITION_FOLLOWING,
      );
      const content = JSON.parse(script.textContent);
      chart(picture, content, await Promise.all(content.series.map(unpack)));
    }
  });
})();
