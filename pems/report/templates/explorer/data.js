// The run's seconds, as explorer.py packed them. A row is one second.

const ABSENT = 65535;

async function inflate(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackSeries({ packed, low, step }) {
  const bytes = await inflate(packed);
  const values = new Float32Array(bytes.length / 2);
  for (let row = 0, level = 0; row < values.length; row++) {
    level = (level + bytes[row] + 256 * bytes[values.length + row]) & ABSENT;
    values[row] = level === ABSENT ? NaN : low + step * level;
  }
  return values;
}

async function unpack(run) {
  for (const panel of run.views.flatMap((view) => view.panels)) {
    panel.values = await unpackSeries(panel.series);
    panel.recorded = panel.recorded && (await unpackSeries(panel.recorded));
  }
  run.lost = await inflate(run.lost);
  return run;
}

// The site's clock at a row. Its UTC fields hold the local time.
function clockAt(run, row) {
  const [first, unixS, offsetS] = run.pieces.findLast(([start]) => start <= row);
  return { wall: new Date(1000 * (unixS + row - first + offsetS)), offsetS };
}

function timeAt(run, row, withDay = run.manyDays) {
  const text = clockAt(run, row).wall.toISOString();
  return (withDay ? `${text.slice(5, 10)} ` : "") + text.slice(11, 19);
}

function stampAt(run, row) {
  const { wall, offsetS } = clockAt(run, row);
  const offset = new Date(1000 * Math.abs(offsetS)).toISOString().slice(11, 16);
  return wall.toISOString().slice(0, 19) + (offsetS < 0 ? "-" : "+") + offset;
}

function figure(value, digits = 3) {
  if (!Number.isFinite(value)) return "-";
  const size = Math.abs(value);
  if (size >= 1e7) return value.toExponential(digits - 1).replace("e+", "e");
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
