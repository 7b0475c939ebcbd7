// One layer of the map: its geometry, and how to paint and pick it.
// A view is { x, y, scale, width, height }: the map point at the top left, and pixels per map unit.

const GRADES = 48; // widths are rounded to this many grades, so that one stroke draws many links

class Layer {
  constructor(data) {
    Object.assign(this, data);
    this.count = data.sizes.length;
    this.decode();
    this.grade();
  }

  // Coordinates arrive as differences from the point before.
  decode() {
    const { count, sizes, steps } = this;
    const xy = (this.xy = new Float64Array(steps.length));
    for (let i = 0; i < steps.length; i++) xy[i] = steps[i] + (i < 2 ? 0 : xy[i - 2]);
    const start = (this.start = new Uint32Array(count + 1));
    const box = (this.box = new Float64Array(4 * count));
    const side = (this.side = new Float32Array(steps.length)); // unit vectors to the right of travel
    for (let f = 0; f < count; f++) {
      const from = start[f], to = (start[f + 1] = from + 2 * sizes[f]);
      let west = Infinity, north = Infinity, east = -Infinity, south = -Infinity;
      for (let p = from; p < to; p += 2) {
        west = Math.min(west, xy[p]); east = Math.max(east, xy[p]);
        north = Math.min(north, xy[p + 1]); south = Math.max(south, xy[p + 1]);
        const before = Math.max(from, p - 2), after = Math.min(to - 2, p + 2);
        const dx = xy[after] - xy[before], dy = xy[after + 1] - xy[before + 1], length = Math.hypot(dx, dy) || 1;
        side[p] = -dy / length; side[p + 1] = dx / length;
      }
      const bearing = this.bearings[f] ?? null;
      if (bearing !== null) side.set([Math.cos((bearing * Math.PI) / 180), Math.sin((bearing * Math.PI) / 180)], from);
      box.set([west, north, east, south], 4 * f);
    }
  }

  // Orders the features so that wide ones lie on top, and alike ones follow each other.
  grade() {
    const sizes = Float64Array.from(this.fields[this.width].values, (v) => Math.abs(v ?? 0));
    const drawn = sizes.filter((size) => size > this.least).sort();
    this.full = Math.max(drawn[Math.floor(0.997 * drawn.length)] ?? 1, 4 * this.least);
    const { field, breaks, classes } = this.colour;
    this.style = Uint16Array.from(sizes, (size, f) => {
      if (size <= this.least && !this.dots) return 0;
      const value = this.fields[field].values[f];
      const colour = value === null ? classes.length : breaks.filter((limit) => value >= limit).length;
      return Math.max(1, Math.round(GRADES * Math.sqrt(Math.min(1.3, size / this.full)))) * 16 + colour;
    });
    // Features with no value to colour by, such as connectors, lie under all others.
    const rank = (f) => this.style[f] + ((this.style[f] & 15) < classes.length ? 4096 : 0);
    this.order = Uint32Array.from(sizes.keys()).filter((f) => this.style[f] > 0).sort((a, b) => rank(a) - rank(b));
  }

  // Pixels across a feature of the full size; it grows slowly as the map zooms in.
  fullWidth(view) {
    const room = Math.min(1, Math.max(0.55, Math.min(view.width, view.height) / 650));
    if (this.dots) return Math.min(46, (Math.min(26, 480 / Math.sqrt(this.count)) * room) * (this.small ? 0.6 * view.zoom ** 0.3 : view.zoom ** 0.7));
    return Math.min(20, (this.count > 5000 ? 5.5 : 8) * (this.bold ? 1.8 : 1) * room * view.zoom ** 0.4);
  }

  pixels(f, view) {
    const share = (this.style[f] >> 4) / GRADES, full = this.fullWidth(view);
    return this.dots ? full * (0.4 + 0.6 * share) : Math.max(Math.min(1.4, 0.5 * view.zoom ** 0.4 + 400 / (this.count + 400)), full * share * share);
  }

  // A line, or a dot with a bearing, lies to the right of its axis, clear of the opposite direction.
  shift(f, view) { return this.pixels(f, view) / 2 + (this.dots ? 0 : Math.min(0.8, 0.15 * view.zoom)); }

  ink(f) { return this.colour.classes[this.style[f] & 15]?.[1] ?? this.colour.plain; }

  inside(f, view, margin) {
    const { box } = this, m = margin / view.scale;
    return box[4 * f + 2] >= view.x - m && box[4 * f] <= view.x + view.width / view.scale + m
      && box[4 * f + 3] >= view.y - m && box[4 * f + 1] <= view.y + view.height / view.scale + m;
  }

  // Adds feature f, moved `shift` pixels to its right, to a path.
  trace(path, f, view, shift) {
    const { xy, side, start } = this;
    for (let p = start[f]; p < start[f + 1]; p += 2) {
      const x = (xy[p] - view.x) * view.scale + side[p] * shift;
      const y = (xy[p + 1] - view.y) * view.scale + side[p + 1] * shift;
      if (this.dots) path.arc(x, y, this.pixels(f, view) / 2, 0, 2 * Math.PI);
      else if (p === start[f]) path.moveTo(x, y);
      else path.lineTo(x, y);
    }
  }

  // The painters are generators that yield after each stroke, so that a frame can end there.
  *paintOutline(pen, view) {
    pen.strokeStyle = "#d6dade";
    pen.lineWidth = Math.min(1, 0.55 * view.zoom ** 0.3);
    for (let f = 0; f < this.count;) {
      pen.beginPath();
      for (let drawn = 0; f < this.count && drawn < 200; f++) {
        if (this.inside(f, view, 2)) { this.trace(pen, f, view, 0); drawn++; }
      }
      pen.stroke();
      yield;
    }
  }

  *paint(pen, view) {
    const { order, style } = this;
    for (let i = 0; i < order.length;) {
      const first = order[i], shift = this.shift(first, view), batch = this.dots ? 1 : 200;
      pen.beginPath();
      for (let drawn = 0; i < order.length && style[order[i]] === style[first] && drawn < batch; i++) {
        if (this.inside(order[i], view, 40)) { this.trace(pen, order[i], view, shift); drawn++; }
      }
      pen.fillStyle = this.ink(first);
      pen.strokeStyle = this.dots ? "#fff" : this.ink(first);
      pen.lineWidth = this.dots ? 0.6 : this.pixels(first, view);
      if (this.dots) pen.fill();
      pen.stroke();
      yield;
    }
  }

  paintClosed(pen, view) {
    pen.beginPath();
    this.closed.forEach((f) => this.trace(pen, f, view, 0));
    pen.strokeStyle = "#1c2733";
    pen.lineWidth = Math.min(5, 2.2 * view.zoom ** 0.3);
    pen.stroke();
  }

  // A hollow diamond at each dot, which hides little of the layer under it.
  paintPins(pen, view) {
    pen.beginPath();
    for (let f = 0; f < this.count; f++) {
      const [x, y] = this.middle(f, view);
      [[0, -6], [6, 0], [0, 6], [-6, 0]].forEach(([dx, dy], i) => pen[i ? "lineTo" : "moveTo"](x + dx, y + dy));
      pen.closePath();
    }
    pen.fillStyle = "#fbfbf9";
    pen.strokeStyle = this.colour.plain;
    pen.lineWidth = 2;
    pen.fill();
    pen.stroke();
  }

  // The named streets in view, from the one with most ink: [name, its links as { x, y, heading, ink, width }].
  streets(view) {
    const streets = new Map();
    for (const f of this.order.subarray(-20000)) {
      const name = this.text(0, f), [west, north, east, south] = this.box.subarray(4 * f, 4 * f + 4);
      if (!name || !this.inside(f, view, 0)) continue;
      const [x, y, heading] = this.middle(f, view), width = this.pixels(f, view);
      if (!streets.has(name)) streets.set(name, []);
      streets.get(name).push({ x, y, heading, width, ink: (this.style[f] >> 4) ** 2 * (Math.hypot(east - west, south - north) + 1) });
    }
    const ranked = [...streets].map(([name, links]) => [name, links, links.reduce((sum, link) => sum + link.ink, 0)]);
    return ranked.sort((a, b) => b[2] - a[2]).slice(0, 60);
  }

  // Names the busiest streets in view, each once, as near its middle as there is room.
  paintNames(pen, view) {
    if (!this.named) return;
    const letters = [];
    let left = ((view.width * view.height) / 110000 + 2) * Math.min(2, Math.sqrt(view.zoom));
    pen.font = "11px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.lineWidth = 3;
    pen.strokeStyle = "#fbfbf9e6";
    pen.fillStyle = "#33404d";
    for (const [name, links, ink] of this.streets(view)) {
      const sum = (some, value) => some.reduce((total, link) => total + link.ink * value(link), 0);
      const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y), half = pen.measureText(name).width / 2;
      const centre = { x: sum(links, (link) => link.x) / ink, y: sum(links, (link) => link.y) / ink };
      links.sort((a, b) => apart(a, centre) - apart(b, centre));
      for (let i = 0; i < links.length && left > 0; i += Math.ceil(links.length / 8)) {
        // Doubling the angles makes the two directions of a street agree.
        const near = links.filter((link) => apart(link, links[i]) < half);
        const angle = Math.atan2(sum(near, (link) => Math.sin(2 * link.heading)), sum(near, (link) => Math.cos(2 * link.heading))) / 2;
        const cos = Math.cos(angle), sin = Math.sin(angle), lift = links[i].width + 9;
        const x = links[i].x + sin * lift, y = links[i].y - cos * lift, spots = [];
        for (let along = -half; along <= half; along += 8) spots.push({ x: x + cos * along, y: y + sin * along });
        const hidden = (spot) => spot.x < 8 || spot.y < 8 || spot.x > view.width - 8 || spot.y > view.height - 8;
        if (spots.some((spot) => hidden(spot) || letters.some((other) => apart(spot, other) < 22))) continue;
        letters.push(...spots);
        left--;
        pen.save();
        pen.transform(cos, sin, -sin, cos, x, y);
        pen.strokeText(name, 0, 0);
        pen.fillText(name, 0, 0);
        pen.restore();
        break;
      }
    }
  }

  // [x, y, heading] of the middle of a feature's middle segment, in pixels.
  middle(f, view, shift = 0) {
    const { xy, start } = this, points = (start[f + 1] - start[f]) / 2;
    const a = start[f] + 2 * Math.max(0, Math.floor(points / 2) - 1), b = Math.min(a + 2, start[f + 1] - 2);
    const heading = Math.atan2(xy[b + 1] - xy[a + 1], xy[b] - xy[a]);
    return [
      ((xy[a] + xy[b]) / 2 - view.x) * view.scale - Math.sin(heading) * shift,
      ((xy[a + 1] + xy[b + 1]) / 2 - view.y) * view.scale + Math.cos(heading) * shift,
      heading,
    ];
  }

  // The feature drawn nearest to a pixel, or -1 if none is within reach.
  pick(px, py, view) {
    const spot = { ...view, x: view.x + px / view.scale, y: view.y + py / view.scale, width: 0, height: 0 };
    let best = -1, least = 12;
    for (let f = 0; f < this.count; f++) {
      if (!this.inside(f, spot, 40)) continue;
      let distance = Infinity, ax = 0, ay = 0;
      const moveTo = (x, y) => { ax = x; ay = y; distance = Math.min(distance, Math.hypot(x - px, y - py)); };
      const lineTo = (x, y) => {
        const dx = x - ax, dy = y - ay;
        const t = Math.max(0, Math.min(1, ((px - ax) * dx + (py - ay) * dy) / (dx * dx + dy * dy || 1)));
        distance = Math.min(distance, Math.hypot(ax + t * dx - px, ay + t * dy - py));
        moveTo(x, y);
      };
      this.trace({ moveTo, lineTo, arc: moveTo }, f, view, this.shift(f, view));
      distance -= this.pixels(f, view) / 2;
      if (distance < least) [best, least] = [f, distance];
    }
    return best;
  }

  // A field's value as text. Fields of repeated text hold indices into `texts`.
  text(index, f) {
    const field = this.fields[index], value = field.values[f];
    return field.texts ? field.texts[value] : value === null ? "" : show(value, field);
  }

  // The feature with this id, or else the widest whose name or other text holds these letters.
  find(query) {
    const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
    const exact = this.fields[1].values.indexOf(query);
    if (exact >= 0) return exact;
    let best = -1;
    for (const { texts, values } of this.fields.filter((field) => field.texts)) {
      const matches = texts.map((text) => fold(text).includes(fold(query)));
      values.forEach((text, f) => { if (matches[text] && (best < 0 || this.style[f] > this.style[best])) best = f; });
    }
    return best;
  }
}
