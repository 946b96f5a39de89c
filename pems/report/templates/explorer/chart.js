// The drawing: a strip of modes, a strip of lost seconds, and a panel for each series.

const LEFT = 84, RIGHT = 10, STRIP = 24, LOST = 10, PANEL = 72, GAP = 10, AXIS = 20;
const TOP = STRIP + LOST + GAP;
const INK = "#1f2933", GREY = "#7b8794", RECORDED = "#d55e00", LOST_COLOUR = "#a50f15";
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];
const FEWEST_ROWS = 20;

class Chart {
  constructor(canvas, run, marks) {
    Object.assign(this, { canvas, run, marks, first: 0, count: run.rows, selected: null });
    this.panels = run.views[0].panels;
  }

  get width() { return Math.max(this.canvas.clientWidth - LEFT - RIGHT, 1); } // a hidden frame has none
  get bottom() { return TOP + this.panels.length * (PANEL + GAP) - GAP; }
  xOf(row) { return LEFT + ((row - this.first) / this.count) * this.width; }
  placeAt(x) { return this.first + clamp((x - LEFT) / this.width, 0, 1) * this.count; }
  rowAt(x) { return Math.min(Math.floor(this.placeAt(x)), this.first + this.count - 1); }

  show(first, count) {
    const wanted = clamp(Math.round(count), Math.min(FEWEST_ROWS, this.run.rows), this.run.rows);
    this.first = clamp(Math.round(first + (count - wanted) / 2), 0, this.run.rows - wanted);
    this.count = wanted;
  }

  zoom(factor, place = this.first + this.count / 2) {
    this.show(place - (place - this.first) * factor, this.count * factor);
  }

  draw() {
    const scale = Math.max(window.devicePixelRatio, 2); // sharp on paper too
    this.canvas.width = scale * this.canvas.clientWidth;
    this.canvas.height = scale * (this.bottom + AXIS);
    this.pen = this.canvas.getContext("2d");
    this.pen.scale(scale, scale);
    this.pen.font = "11px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
    this.drawModes();
    this.drawLost();
    this.panels.forEach((panel, place) => this.drawPanel(panel, TOP + place * (PANEL + GAP)));
    this.drawClock();
  }

  text(words, x, y, align, colour = INK) {
    Object.assign(this.pen, { textAlign: align, fillStyle: colour }).fillText(words, x, y, LEFT);
  }

  // Left edge and width of some rows, or null if they are out of view.
  span(first, stop) {
    const left = Math.max(this.xOf(first), LEFT), right = Math.min(this.xOf(stop), LEFT + this.width);
    return right > left ? [left, right - left] : null;
  }

  drawModes() {
    const pen = this.pen;
    this.text("mode", 0, STRIP / 2, "left");
    this.marks.segments.forEach((segment, index) => {
      const span = this.span(segment.row, this.marks.stop(index));
      if (!span) return;
      const [left, width] = span, { colour, label } = this.run.modes[segment.mode];
      pen.fillStyle = colour;
      pen.fillRect(left, 0, width, STRIP);
      pen.fillStyle = `${colour}26`;
      pen.fillRect(left, TOP, width, this.bottom - TOP);
      if (width > 6 && this.marks.canMove(index) && segment.row > this.first) {
        pen.fillStyle = "#fff";
        pen.fillRect(left - 1, 0, 2, STRIP);
      }
      if (width > 56) this.text(label, left + width / 2, STRIP / 2, "center", "#000");
      if (index === this.selected) {
        Object.assign(pen, { strokeStyle: INK, lineWidth: 2 }).strokeRect(left + 1, 1, width - 2, STRIP - 2);
      }
    });
  }

  drawLost() {
    this.text("left out", 0, STRIP + LOST / 2 + 2, "left");
    this.pen.fillStyle = LOST_COLOUR;
    for (let row = this.first, end = this.first + this.count; row < end; row++) {
      const first = row;
      while (row < end && this.run.lost[row]) row++;
      if (row > first) {
        const [left, width] = this.span(first, row);
        this.pen.fillRect(left, STRIP + 3, Math.max(width, 0.7), LOST - 3); // one second stays visible
      }
    }
  }

  drawPanel(panel, top) {
    let low = Infinity, high = -Infinity;
    for (const values of [panel.values, panel.recorded].filter(Boolean)) {
      for (const value of values.subarray(this.first, this.first + this.count)) {
        if (value < low) low = value;
        if (value > high) high = value;
      }
    }
    Object.assign(this.pen, { fillStyle: `${GREY}66` }).fillRect(LEFT, top + PANEL, this.width, 0.6);
    this.text(panel.label, 0, top + PANEL / 2 - 7, "left");
    this.text(panel.unit, 0, top + PANEL / 2 + 7, "left", GREY);
    if (low > high) return;
    if (panel.fromZero) low = Math.min(low, 0);
    const yOf = (value) => top + PANEL - ((value - low) / (high - low || 1)) * PANEL;
    this.text(figure(high), LEFT - 4, high > low ? top + 4 : top + PANEL - 4, "right", GREY);
    if (high > low) this.text(figure(low), LEFT - 4, top + PANEL - 4, "right", GREY);
    if (panel.recorded) this.drawLine(panel.recorded, yOf, `${RECORDED}b0`);
    this.drawLine(panel.values, yOf, INK);
  }

  // Where a point of the screen holds many seconds, the line is their mean and the band their range.
  drawLine(values, yOf, colour) {
    const each = Math.ceil(this.count / this.width), end = this.first + this.count;
    const line = new Path2D(), band = new Path2D(), dot = this.width / this.count > 6 ? 1.6 : 0.5;
    for (let row = this.first, joined = false; row < end; row += each) {
      const known = values.subarray(row, Math.min(row + each, end)).filter((value) => !Number.isNaN(value));
      if (known.length) {
        const x = this.xOf(Math.min(row + each / 2, end)), y = yOf(known.reduce((a, b) => a + b) / known.length);
        const top = yOf(known.reduce((a, b) => Math.max(a, b))), width = this.xOf(each) - this.xOf(0);
        band.rect(x - width / 2, top, width, yOf(known.reduce((a, b) => Math.min(a, b))) - top);
        line[joined ? "lineTo" : "moveTo"](x, y);
        if (dot > 1 || !joined) Object.assign(this.pen, { fillStyle: colour }).fillRect(x - dot, y - dot, 2 * dot, 2 * dot);
      }
      joined = known.length > 0;
    }
    Object.assign(this.pen, { fillStyle: `${colour.slice(0, 7)}38` }).fill(band);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: each > 1 ? 0.7 : 1.1, lineJoin: "round" }).stroke(line);
  }

  drawClock() {
    const room = this.run.manyDays ? 110 : 75;
    const stepS = TICKS_S.find((step) => (step / this.count) * this.width > room) ?? TICKS_S.at(-1);
    let lastX = -Infinity;
    for (const [place, [first, unixS, offsetS]] of this.run.pieces.entries()) {
      const stop = Math.min(this.run.pieces[place + 1]?.[0] ?? Infinity, this.first + this.count);
      const from = Math.max(first, this.first), wallS = unixS + offsetS + from - first;
      for (let row = from + Math.ceil(wallS / stepS) * stepS - wallS; row < stop; row += stepS) {
        const x = this.xOf(row + 0.5), label = timeAt(this.run, row);
        if (x - lastX < room - 1 || x > LEFT + this.width - 15) continue;
        Object.assign(this.pen, { fillStyle: GREY }).fillRect(x - 0.5, this.bottom, 1, 4);
        this.text(stepS < 60 ? label : label.slice(0, -3), (lastX = x), this.bottom + 12, "center");
      }
    }
  }
}
