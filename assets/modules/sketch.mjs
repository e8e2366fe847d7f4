// Paints a figure's traces on a canvas over Plotly's axes, many times faster than Plotly would.
import { numbers } from "./arrays.mjs";
import { present } from "./dom.mjs";
import { opacityOf } from "./singling.mjs";

/** @type {Record<string, number[]>} */
const DASHES = { dot: [3, 3], dash: [9, 9] };
const FAR = 2e4;

/** @param {Protocol.PlotAxis} axis @param {number} from @param {number} to @returns {(value: number) => number} */
function projection(axis, from, to) {
  const [low, high] = axis.range;
  const scale = (to - from) / (high - low);
  /** @param {number} value */
  const place = (value) => Math.max(-FAR, Math.min(FAR, from + (value - low) * scale));
  return axis.type === "log" ? (value) => place(Math.log10(value)) : place;
}

/**
 * Clears a canvas and returns a pen for the plot area of this layout. Call `done` at the end.
 * @param {HTMLCanvasElement} canvas @param {Protocol.Layout} layout @param {Page.Size} size @returns {Page.ChartPen}
 */
export function penFor(canvas, layout, { width, height }) {
  const ratio = window.devicePixelRatio;
  const [columns, rows] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const context = present(canvas.getContext("2d"));
  const { l, r, t, b } = layout.margin;
  context.clearRect(0, 0, columns, rows);
  context.save();
  context.scale(ratio, ratio);
  context.beginPath();
  context.rect(l, t, width - l - r, height - t - b);
  context.clip();
  return {
    context,
    left: l,
    right: width - r,
    top: t,
    bottom: height - b,
    x: projection(layout.xaxis, l, width - r),
    y: projection(layout.yaxis, height - b, t),
    done: () => context.restore(),
  };
}

/**
 * Traces the points from `first` up to `end`, lifting the pen at gaps.
 * @param {Page.ChartPen} pen @param {Record<"x" | "y", Protocol.Packed | Page.Numbers>} trace
 */
export function outline({ context, x, y }, trace, first = 0, end = Infinity) {
  const [xs, ys] = [numbers(trace.x), numbers(trace.y)];
  let down = false;
  context.beginPath();
  for (let i = first; i < Math.min(end, xs.length); i++) {
    const [across, up] = [x(xs[i]), y(ys[i])];
    const known = !Number.isNaN(across + up);
    if (known && down) context.lineTo(across, up);
    else if (known) context.moveTo(across, up);
    down = known;
  }
}

/** @param {Page.ChartPen} pen @param {Protocol.Trace} trace */
function paintLine(pen, trace) {
  const { context } = pen;
  const { color, width, dash } = present(trace.line);
  outline(pen, trace);
  if (trace.fillcolor) {
    context.fillStyle = trace.fillcolor;
    context.fill();
  }
  if (!width) return;
  Object.assign(context, { strokeStyle: color, lineWidth: width, lineJoin: "bevel" });
  context.setLineDash(DASHES[dash] ?? []);
  context.stroke();
}

/** @param {Page.ChartPen} pen @param {Protocol.Trace} trace */
function paintDots({ context, x, y }, trace) {
  const [xs, ys] = [numbers(trace.x), numbers(trace.y)];
  const { color, size, symbol } = present(trace.marker);
  const r = size / 2;
  Object.assign(context, { fillStyle: color, strokeStyle: color, lineWidth: symbol === "x" ? 2 : 1 });
  context.setLineDash([]);
  for (let i = 0; i < xs.length; i++) {
    const [across, up] = [x(xs[i]), y(ys[i])];
    context.beginPath();
    if (symbol === "x") {
      for (const side of [-r, r]) {
        context.moveTo(across - r, up - side);
        context.lineTo(across + r, up + side);
      }
    } else context.arc(across, up, r, 0, 2 * Math.PI);
    if (symbol === "circle") context.fill();
    else context.stroke();
  }
}

/**
 * Each cell takes the nearest colour of the scale, where Plotly blends two.
 * @param {Page.ChartPen} pen @param {Protocol.Trace} trace
 */
function paintCells({ context, x, y }, trace) {
  const colorscale = present(trace.colorscale);
  const [zmin, zmax] = [trace.zmin, trace.zmax].map(present);
  const [xs, ys] = [Array.from(numbers(trace.x), x), Array.from(numbers(trace.y), y)].map((e) => e.map(Math.round));
  numbers(present(trace.z)).forEach((value, k) => {
    if (Number.isNaN(value)) return;
    const [i, j] = [k % (xs.length - 1), Math.floor(k / (xs.length - 1))];
    const share = Math.max(0, Math.min(1, (value - zmin) / (zmax - zmin)));
    context.fillStyle = colorscale[Math.round(share * (colorscale.length - 1))][1];
    context.fillRect(xs[i], ys[j], xs[i + 1] - xs[i], ys[j + 1] - ys[j]);
  });
}

/** @param {Page.ChartPen} pen @param {Protocol.Trace[]} traces */
export function paintTraces(pen, traces) {
  for (const trace of traces) {
    pen.context.globalAlpha = opacityOf(trace.meta?.owner);
    (trace.z ? paintCells : trace.mode === "markers" ? paintDots : paintLine)(pen, trace);
  }
  pen.context.globalAlpha = 1;
}

/** @param {Page.ChartPen} pen @param {Protocol.Layout} layout */
export function paintShades({ context, x, top, bottom }, { shapes = [], font }) {
  for (const { x0, x1, fillcolor, label } of shapes) {
    const [left, right] = [x(x0), x(x1)];
    context.fillStyle = fillcolor;
    context.fillRect(left, top, right - left, bottom - top);
    const [level, side] = label.textposition.split(" ");
    Object.assign(context, { font: `${label.font.size}px ${font.family}`, fillStyle: label.font.color, textAlign: side });
    context.fillText(label.text, side === "right" ? right - 3 : (left + right) / 2, level === "top" ? top + present(label.font.size) + 2 : bottom - 6);
  }
}
