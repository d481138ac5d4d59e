// The scripts of this folder are joined into one module. They draw the model, and know no rule of a protocol.

const $ = id => document.getElementById(id);
const page = JSON.parse($("model").textContent);

/** What is on show: a run, and the index of one of its frames. */
const view = {run: page.runs[0], at: 0, get frame() { return this.run.frames[this.at]; }};

/** Spells out the characters that would steer the display. */
const visible = text => text.replace(/(?!\n)[\p{Cc}\p{Bidi_Control}]/gu, c => "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"));

/** Replaces an element's children. A string becomes text, and anything falsy is left out. */
function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().filter(Boolean).map(c => typeof c === "string" ? visible(c) : c));
  return parent;
}

function el(tag, properties, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

const classes = (...names) => names.filter(Boolean).join(" ");

/** Returns a group of paths, each given as its class and its data. */
function strokes(className, ...paths) {
  const make = (tag, name) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    made.setAttribute("class", name);
    return made;
  };
  return fill(make("g", className), paths.map(([name, d]) => {
    const path = make("path", name);
    path.setAttribute("d", d);
    return path;
  }));
}

/** Returns an arrowhead whose point is at x, y and faces along dx, dy. */
const tip = (x, y, dx, dy) => ["tip", `M${x} ${y}l${-7 * dx + 3.5 * dy} ${-7 * dy + 3.5 * dx}l${-7 * dy} ${-7 * dx}z`];

/** Returns where an element lies within another. */
function place(element, within) {
  const a = element.getBoundingClientRect(), b = within.getBoundingClientRect();
  return {left: a.left - b.left, right: a.right - b.left, top: a.top - b.top, bottom: a.bottom - b.top, middle: (a.top + a.bottom) / 2 - b.top};
}

