// The run's segments, as the reader corrects them. Each holds from its row until the next one.

class Marks {
  constructor(run) {
    this.run = run;
    this.segments = run.segments;
    this.earlier = [];
    this.saved = this.segments;
  }

  indexAt(row) {
    return this.segments.findLastIndex((segment) => segment.row <= row);
  }

  stop(index) {
    return this.segments[index + 1]?.row ?? this.run.rows;
  }

  // Engine speed alone decides when the engine was off.
  isFixed(index) {
    return this.segments[index].mode === "off";
  }

  // Most in doubt first. Without automatic modes, all of them in order of time.
  toReview() {
    const all = [...this.segments.keys()].filter((index) => !this.isFixed(index));
    const ranked = all.filter((index) => this.segments[index].review);
    ranked.sort((a, b) => this.segments[a].review - this.segments[b].review);
    return ranked.length ? ranked : all;
  }

  begin() {
    this.earlier.push(this.segments);
    this.segments = this.segments.map((segment) => ({ ...segment }));
  }

  undo() {
    this.segments = this.earlier.pop() ?? this.segments;
  }

  relabel(index, mode) {
    this.begin();
    Object.assign(this.segments[index], { mode, source: "checked", confidence: null });
  }

  split(row) {
    const index = this.indexAt(row);
    if (this.segments[index].row < row && !this.isFixed(index)) {
      this.begin();
      this.segments.splice(index + 1, 0, { ...this.segments[index], row, review: null });
    }
    return this.indexAt(row);
  }

  canMove(index) {
    const afterPause = this.run.pauses.includes(this.segments[index]?.row);
    const inside = index > 0 && index < this.segments.length;
    return inside && !afterPause && !this.isFixed(index) && !this.isFixed(index - 1);
  }

  // Call `begin` first. Both segments keep at least a second.
  moveStart(index, row) {
    this.segments[index].row = clamp(row, this.segments[index - 1].row + 1, this.stop(index) - 1);
  }

  // The last row ends the marks, so that they say nothing of what is recorded later.
  asCsv() {
    const lines = this.segments.map(({ row, mode, source, confidence }) =>
      [stampAt(this.run, row), mode === "off" ? "auto" : mode, source, confidence ?? ""].join(),
    );
    const end = `${stampAt(this.run, this.run.rows)},auto,none,`;
    return ["time,mode,source,confidence", ...lines, end, ""].join("\n");
  }
}
