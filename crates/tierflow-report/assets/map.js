// The map. A gesture only moves the last picture, which costs the same for any number of links; when it rests,
// a new picture is painted out of sight, a slice per frame, and swapped in.

class FlowMap {
  constructor(data) {
    this.data = data;
    this.layers = data.layers.map((layer) => new Layer(layer));
    this.layer = this.layers.find((layer) => layer.opens) ?? this.layers[0];
    this.selected = -1;
    // The whole map lies under the close-up, so that panning never uncovers a blank.
    [this.whole, this.closeUp, this.marker] = [0, 1, 2].map(() => ({ canvas: el("canvas") }));
    this.sheet = el("div", { class: "sheet", tabindex: 0, role: "application", "aria-label": "Map. Arrow keys pan, plus and minus zoom." },
      this.whole.canvas, this.closeUp.canvas, this.marker.canvas);
    this.legend = el("div", { class: "legend" });
    this.details = el("div", { class: "details", hidden: "", "aria-live": "polite" });
    this.scaleBar = data.metres ? el("div", { class: "scale" }) : null;
    this.position = el("div", { class: "position" });
    this.tabs = this.layers.map((layer) => el("button", { click: () => this.choose(layer) }, layer.name));
    const button = (text, label, click) => el("button", { "aria-label": label, title: label, click }, text);
    this.element = el("div", { class: "map" },
      el("div", { class: "toolbar" }, this.tabs,
        el("input", { type: "search", placeholder: "Find a name or id", "aria-label": "Find a name or id", change: (e) => this.search(e.target), input: (e) => e.target.setCustomValidity("") })),
      el("div", { class: "stage" }, this.sheet,
        el("div", { class: "zoom" }, button("+", "Zoom in", () => this.zoom(1.8)), button("−", "Zoom out", () => this.zoom(1 / 1.8)),
          button("⌂", "Whole map", () => this.move(this.home))),
        this.scaleBar, this.position,
        data.osm ? el("a", { class: "credit", href: "https://www.openstreetmap.org/copyright" }, "© OpenStreetMap contributors") : null),
      this.details, this.legend);
    this.listen();
    new ResizeObserver(() => this.fit()).observe(this.sheet);
  }

  // Frames the first layer, leaving room for the legend where it lies on the map.
  fit() {
    const width = this.sheet.clientWidth, height = this.sheet.clientHeight, { xy } = this.layers[0];
    if (!width || !height || (width === this.view?.width && height === this.view.height)) return;
    const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
    xy.forEach((v, i) => { low[i & 1] = Math.min(low[i & 1], v); high[i & 1] = Math.max(high[i & 1], v); });
    const left = getComputedStyle(this.legend).position === "absolute" ? 190 : 0;
    const scale = Math.min((width - left - 36) / (high[0] - low[0] || 1), (height - 44) / (high[1] - low[1] || 1));
    const x = (low[0] + high[0] - (width + left) / scale) / 2, y = (low[1] + high[1] - height / scale) / 2;
    const zoomed = this.view && this.view !== this.home;
    this.home = { x, y, scale, width, height, zoom: 1 };
    this.view = zoomed ? { ...this.view, width, height, zoom: this.view.scale / scale } : this.home;
    this.choose(this.layer);
  }

  choose(layer) {
    if (layer !== this.layer) this.select(-1);
    this.layer = layer;
    this.tabs.forEach((tab, i) => tab.setAttribute("aria-pressed", this.layers[i] === layer));
    this.whole.view = null;
    this.move(this.view, 0);
  }

  move(view, rest = 90) {
    this.view = view;
    this.element.setAttribute("aria-busy", true);
    this.place();
    cancelAnimationFrame(this.frame);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.repaint(), rest);
  }

  zoom(factor, px = this.view.width / 2, py = this.view.height / 2, dx = 0, dy = 0) {
    const { view } = this, zoom = Math.min(4000, Math.max(0.2, view.zoom * factor)), scale = zoom * this.home.scale;
    this.move({ ...view, zoom, scale, x: view.x + px / view.scale - (px + dx) / scale, y: view.y + py / view.scale - (py + dy) / scale });
  }

  // Moves each picture to where the view it was painted for now lies.
  place() {
    const { view } = this;
    for (const { canvas, view: painted } of [this.whole, this.closeUp, this.marker]) {
      canvas.hidden = !painted;
      if (!painted) continue;
      canvas.style.transform = `translate(${(painted.x - view.x) * view.scale}px, ${(painted.y - view.y) * view.scale}px) scale(${view.scale / painted.scale})`;
    }
    if (!this.scaleBar) return;
    const metres = roundDown((120 / view.scale) * this.data.metres);
    this.scaleBar.style.width = `${(metres / this.data.metres) * view.scale}px`;
    this.scaleBar.textContent = metres >= 1000 ? `${plain(metres / 1000)} km` : `${plain(metres)} m`;
  }

  pen(canvas, options) {
    canvas.width = this.view.width * devicePixelRatio;
    canvas.height = this.view.height * devicePixelRatio;
    Object.assign(canvas.style, { width: `${this.view.width}px`, height: `${this.view.height}px` });
    const pen = canvas.getContext("2d", options);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineCap = pen.lineJoin = "round";
    return pen;
  }

  // The layers whose places are marked on the one that is shown.
  pinned() { return this.layers.filter((layer) => layer.pinned && this.layer === this.layers[0]); }

  *paint(picture, view) {
    const pen = this.pen((this.draft ??= el("canvas")), { willReadFrequently: true });
    pen.fillStyle = "#fbfbf9";
    pen.fillRect(0, 0, view.width, view.height);
    for (const layer of new Set([this.layers[0], this.layer])) if (!layer.dots) yield* layer.paintOutline(pen, view);
    yield* this.layer.paint(pen, view);
    this.layer.paintClosed(pen, view);
    for (const layer of this.pinned()) layer.paintPins(pen, view);
    this.layer.paintNames(pen, view);
    this.pen(picture.canvas).drawImage(this.draft, 0, 0, view.width, view.height);
    picture.view = view;
    this.place();
  }

  repaint() {
    const map = this;
    const work = (function* () {
      yield* map.paint(map.closeUp, map.view);
      map.explain();
      map.mark();
      if (!map.whole.view) yield* map.paint(map.whole, map.home);
      map.element.setAttribute("aria-busy", false);
    })();
    const slice = () => {
      for (const end = performance.now() + 12; performance.now() < end;) {
        if (work.next().done) return;
        // Reading a pixel makes the browser paint what is queued now, within the slice.
        this.draft.getContext("2d").getImageData(0, 0, 1, 1);
      }
      this.frame = requestAnimationFrame(slice);
    };
    slice();
  }

  explain() {
    const { layer } = this, { field, classes, plain: other } = layer.colour;
    const key = (style, text) => el("span", {}, el("i", { style }), text);
    const colours = classes.map(([label, colour]) => key(`background:${colour}`, label));
    if (colours.length && layer.order.some((f) => (layer.style[f] & 15) === classes.length)) colours.push(key(`background:${other}`, "none"));
    if (layer.closed.length) colours.push(key("background:#1c2733;height:3px", "closed"));
    for (const { name } of this.pinned()) colours.push(key("width:7px;height:7px;margin:0 4px;rotate:45deg;border:2px solid #33404d", name.toLowerCase()));
    const top = roundDown(layer.full), samples = [top, top / 2, top / 5];
    const widths = samples.map((size) => key(`background:${classes.length ? "#6b7785" : other};height:${Math.max(1, (layer.fullWidth(this.view) * size) / layer.full)}px`, plain(size)));
    this.legend.replaceChildren(el("div", {},
      colours.length ? [el("b", {}, layer.fields[field].label), ...colours] : []),
      el("div", {}, layer.dots ? [] : [el("b", {}, classes.length && field === layer.width ? "Size" : layer.fields[layer.width].label), ...widths]),
      el("div", { class: "soft" }, layer.note));
  }

  // Outlines the selected feature, with an arrow for its direction.
  mark() {
    const { layer, view, selected } = this, pen = this.pen(this.marker.canvas);
    this.marker.view = selected < 0 ? null : view;
    this.place();
    if (selected < 0) return;
    const width = layer.dots ? 0 : Math.max(2, layer.pixels(selected, view)), shift = layer.shift(selected, view);
    layer.trace(pen, selected, view, shift);
    for (const [colour, extra] of [["#1c2733", 5], ["#ff7ad9", 1]]) {
      pen.strokeStyle = colour;
      pen.lineWidth = width + extra;
      pen.stroke();
    }
    if (layer.dots) return;
    const [x, y, heading] = layer.middle(selected, view, shift + width / 2 + 12);
    pen.translate(x, y);
    pen.rotate(heading);
    pen.fillStyle = "#1c2733";
    pen.fill(new Path2D("M10 0L1 -6V-2H-10V2H1V6Z"));
  }

  select(f) {
    const { layer } = this;
    this.selected = f;
    this.details.hidden = f < 0;
    this.mark();
    if (f < 0) return;
    const facts = layer.fields.map((field, i) => [field.label, layer.text(i, f)]).slice(1).filter(([, text]) => text);
    this.details.replaceChildren(el("button", { "aria-label": "Close", click: () => this.select(-1) }, "×"),
      el("h2", {}, layer.text(0, f) || layer.text(1, f)), ...facts.map((cells) => fact(...cells)));
  }

  // Shows the point's coordinates too, to copy into a scenario.
  click(px, py) {
    const { view, data } = this, grid = [view.x + px / view.scale, view.y + py / view.scale];
    const point = grid.map((steps, axis) => (data.origin[axis] + steps * data.step[axis]).toFixed(data.metres ? 5 : 1));
    this.position.textContent = `[${point.join(", ")}]`;
    this.select(this.layer.pick(px, py, view));
  }

  // Centres the map on a feature and selects it.
  visit(index, f) {
    const layer = this.layers[index], { home } = this, [west, north, east, south] = layer.box.subarray(4 * f, 4 * f + 4);
    const close = (0.3 * Math.min(home.width, home.height)) / (Math.hypot(east - west, south - north) * home.scale);
    const zoom = Math.max(1, Math.min(close, layer.dots ? 3 : Math.sqrt(layer.count) / 18));
    const view = { ...home, zoom, scale: home.scale * zoom }, [px, py] = layer.middle(f, view, layer.shift(f, view));
    if (layer !== this.layer) this.choose(layer);
    this.move({ ...view, x: view.x + (px - view.width / 2) / view.scale, y: view.y + (py - view.height / 2) / view.scale }, 0);
    this.select(f);
    this.element.scrollIntoView({ block: "nearest" });
  }

  search(input) {
    const query = input.value.trim();
    if (!query) return;
    for (const layer of new Set([this.layer, ...this.layers])) {
      const f = layer.find(query);
      if (f >= 0) return this.visit(this.layers.indexOf(layer), f);
    }
    input.setCustomValidity("Nothing on the map has this name or id.");
    input.reportValidity();
  }

  listen() {
    const { sheet } = this, fingers = new Map();
    let travelled = 0;
    const at = (event) => {
      const { left, top } = sheet.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    sheet.onpointerdown = (event) => {
      sheet.setPointerCapture(event.pointerId);
      travelled = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, at(event));
    };
    sheet.onpointermove = (event) => {
      const before = fingers.get(event.pointerId), now = at(event);
      if (!before) return;
      const other = [...fingers.values()].find((finger) => finger !== before);
      const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
      fingers.set(event.pointerId, now);
      travelled += apart(now, before);
      this.zoom(other ? apart(now, other) / (apart(before, other) || 1) : 1, ...before, now[0] - before[0], now[1] - before[1]);
    };
    sheet.onpointercancel = (event) => fingers.delete(event.pointerId);
    sheet.onpointerup = (event) => {
      if (fingers.delete(event.pointerId) && travelled < 5) this.click(...at(event));
    };
    sheet.ondblclick = (event) => this.zoom(2, ...at(event));
    sheet.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), ...at(event));
    }, { passive: false });
    sheet.onkeydown = (event) => {
      const step = { ArrowLeft: [1, 80, 0], ArrowRight: [1, -80, 0], ArrowUp: [1, 0, 80], ArrowDown: [1, 0, -80], "+": [1.5, 0, 0], "=": [1.5, 0, 0], "-": [1 / 1.5, 0, 0] }[event.key];
      if (event.key === "Escape") this.select(-1);
      if (!step || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.zoom(step[0], undefined, undefined, step[1], step[2]);
    };
  }
}
