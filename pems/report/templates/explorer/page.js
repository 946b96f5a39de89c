// The buttons, the pointer and the keys.

const EDGE_REACH = 6; // pixels within which an edge can be dragged

class Explorer {
  constructor(run) {
    this.run = run;
    this.marks = new Marks(run);
    this.chart = new Chart(this.part("chart"), run, this.marks);
    this.row = null; // under the pointer
    this.drag = null;
    this.listenToButtons();
    this.listenToPointer(this.chart.canvas);
    this.chart.canvas.onkeydown = (event) => this.onKey(event);
    window.onbeforeunload = (event) => this.isUnsaved && event.preventDefault();
    new ResizeObserver(() => this.refresh()).observe(this.chart.canvas.parentElement);
    this.refresh();
  }

  part(name) { return document.getElementById(`explorer-${name}`); }
  get isUnsaved() { return this.marks.segments !== this.marks.saved; }

  listenToButtons() {
    const { chart, marks, run } = this;
    const actions = {
      in: () => chart.zoom(1 / 3, this.row ?? undefined),
      out: () => chart.zoom(3),
      earlier: () => chart.show(chart.first - chart.count / 2, chart.count),
      later: () => chart.show(chart.first + chart.count / 2, chart.count),
      whole: () => chart.show(0, run.rows),
      previous: () => this.review(-1),
      next: () => this.review(1),
      split: () => (chart.selected = marks.split(this.row)),
      undo: () => { marks.undo(); chart.selected = null; },
      save: () => this.save(),
    };
    for (const [name, action] of Object.entries(actions)) {
      this.part(name).onclick = () => { action(); this.refresh(); };
    }
    for (const button of document.querySelectorAll("[data-mode]")) {
      button.onclick = () => { marks.relabel(chart.selected, button.dataset.mode); this.refresh(); };
    }
    for (const choice of document.getElementsByName("explorer-view")) {
      choice.onchange = () => { chart.panels = run.views[choice.value].panels; this.refresh(); };
    }
  }

  listenToPointer(canvas) {
    const { chart, marks } = this;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.drag = { x: event.offsetX, edge: this.edgeAt(event), moved: false };
    };
    canvas.onpointermove = (event) => {
      const drag = this.drag;
      canvas.style.cursor = (drag ? drag.edge : this.edgeAt(event)) ? "ew-resize" : "crosshair";
      if (drag && !drag.moved && Math.abs(event.offsetX - drag.x) > 3) {
        drag.moved = true;
        if (drag.edge) marks.begin();
      }
      if (drag?.moved && drag.edge) {
        marks.moveStart(drag.edge, Math.round(chart.placeAt(event.offsetX)));
        chart.selected = drag.edge;
        this.refresh();
      }
      this.showValues(chart.rowAt(event.offsetX), drag?.moved && !drag.edge ? drag.x : null);
    };
    canvas.onpointerup = (event) => {
      const drag = this.drag;
      this.drag = null;
      if (!drag) return;
      if (!drag.moved) {
        chart.selected = marks.indexAt((this.row = chart.rowAt(event.offsetX)));
      } else if (!drag.edge) {
        const [from, to] = [drag.x, event.offsetX].map((x) => chart.placeAt(x));
        chart.show(Math.min(from, to), Math.abs(to - from));
      }
      this.refresh();
    };
    canvas.onpointercancel = () => (this.drag = null);
    canvas.onpointerleave = () => this.showValues(this.row);
    canvas.ondblclick = () => this.part("whole").click();
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return; // the wheel alone scrolls the page
      event.preventDefault();
      chart.zoom(event.deltaY > 0 ? 1.4 : 1 / 1.4, chart.placeAt(event.offsetX));
      this.refresh();
    };
  }

  // The segment whose start is under the pointer; 0 for none, since the first has no edge.
  edgeAt({ offsetX, offsetY }) {
    const { chart, marks } = this, index = marks.indexAt(chart.rowAt(offsetX));
    const distance = (one) => Math.abs(chart.xOf(marks.segments[one].row) - offsetX);
    const near = [index, index + 1].filter((one) => marks.canMove(one) && distance(one) <= EDGE_REACH);
    return offsetY <= STRIP ? (near.sort((a, b) => distance(a) - distance(b))[0] ?? 0) : 0;
  }

  onKey(event) {
    const { chart, marks } = this, step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const button = { "+": "in", "=": "in", "-": "out", n: "next", p: "previous" }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || button)) return;
    event.preventDefault();
    if (button) return this.part(button).click();
    if (event.shiftKey && marks.canMove(chart.selected)) {
      marks.begin();
      marks.moveStart(chart.selected, marks.segments[chart.selected].row + step);
    } else {
      this.row = clamp((this.row ?? chart.first) + step, 0, this.run.rows - 1);
      if (!chart.span(this.row, this.row + 1)) chart.show(this.row - chart.count / 2, chart.count);
    }
    this.refresh();
  }

  review(step) {
    const { chart, marks } = this, order = marks.toReview(), at = order.indexOf(chart.selected);
    if (!order.length) return;
    const index = (chart.selected = order.at((at < 0 ? Math.min(step, 0) : at + step) % order.length));
    const first = marks.segments[index].row, length = marks.stop(index) - first;
    const margin = Math.max(30, length / 4);
    chart.show(first - margin, length + 2 * margin);
    this.row = first;
  }

  save() {
    const file = new Blob([this.marks.asCsv()], { type: "text/csv" });
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: "marks.csv" }).click();
    this.marks.saved = this.marks.segments;
  }

  refresh() {
    const { chart, marks, run } = this, segment = marks.segments[chart.selected];
    chart.draw();
    this.showValues(this.row);
    this.part("range").textContent = `${timeAt(run, chart.first)} to ${timeAt(run, chart.first + chart.count - 1)}`;
    for (const button of document.querySelectorAll("[data-mode], #explorer-split")) {
      button.disabled = !segment || marks.isFixed(chart.selected);
    }
    this.part("undo").disabled = !marks.earlier.length;
    this.part("changed").hidden = !marks.earlier.length;
    this.part("segment").textContent = segment ? this.describe(chart.selected) : "Click a segment to correct it.";
  }

  describe(index) {
    const { marks, run } = this, { row, mode, source, confidence, review } = marks.segments[index];
    const order = marks.toReview(), rank = review ? `Doubt ${order.indexOf(index) + 1} of ${order.length}: ` : "";
    const origin = run.sources[source] + (confidence ? `, confidence ${confidence.toFixed(2)}` : "");
    return `${rank}${run.modes[mode].label} from ${timeAt(run, row)} for ${marks.stop(index) - row} s; ${origin}.`;
  }

  // `fromX` is where a range that is being chosen began.
  showValues(row, fromX = null) {
    const { chart, marks, run } = this, cursor = this.part("cursor");
    cursor.hidden = row === null || !chart.span(row, row + 1);
    if (cursor.hidden) return this.part("values").replaceChildren("Point at the chart to read a second's values.");
    const x = chart.xOf(row + 0.5), other = fromX ?? x;
    Object.assign(cursor.style, { left: `${Math.min(x, other)}px`, width: `${Math.abs(x - other)}px` });
    const cells = [[timeAt(run, row), run.modes[marks.segments[marks.indexAt(row)].mode].label]];
    if (run.lost[row]) cells.push(["Left out:", run.reasons[run.lost[row] - 1]]);
    for (const { label, unit, values, recorded } of chart.panels) {
      const before = recorded ? ` (recorded ${figure(recorded[row])})` : "";
      cells.push([label, `${figure(values[row])} ${unit}${before}`]);
    }
    this.part("values").replaceChildren(...cells.map(([name, value]) => {
      const cell = document.createElement("span");
      cell.append(Object.assign(document.createElement("b"), { textContent: name }), ` ${value} `);
      return cell;
    }));
  }
}

// A program prints the page as soon as it has loaded. An open frame makes it wait for the chart.
const hold = document.body.appendChild(Object.assign(document.createElement("iframe"), { hidden: true }));
hold.contentDocument?.open();
unpack(JSON.parse(document.getElementById("explorer-data").textContent))
  .then((run) => {
    document.getElementById("explorer-unable").hidden = true;
    document.getElementById("explorer").hidden = false;
    new Explorer(run);
  })
  .finally(() => {
    hold.contentDocument?.close();
    hold.remove();
  });
