// Lays out the page that the embedded data describes.

const page = JSON.parse(document.getElementById("data").textContent);
const map = page.map ? new FlowMap(page.map) : null;
document.title = page.title;
// A section with no neighbour takes the whole row.
const halves = page.sections.filter((section) => !section.wide);
if (halves.length % 2) halves.at(-1).wide = true;
filled(document.body, {}, [
  el("header", {}, el("h1", {}, page.title), el("p", { class: "soft" }, page.subtitle)),
  page.notices.map((text) => el("p", { class: "notice" }, text)),
  el("div", { class: "tiles" }, page.tiles.map(({ label, value, note }) =>
    el("div", { class: "tile" }, el("span", {}, label), el("b", {}, value), el("span", { class: "soft" }, note)))),
  map?.element,
  el("main", { class: "sections" }, page.sections.map(({ title, note, wide, blocks }) =>
    el("section", wide ? { class: "wide" } : {}, el("h2", {}, title), note ? el("p", { class: "soft" }, note) : null,
      blocks.map((block) => BLOCKS[block.type](block, map))))),
  el("footer", {}, `Made with tierflow ${VERSION}. These are modelled figures, not measurements.`),
]);
