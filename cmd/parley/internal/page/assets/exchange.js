/** Whether something that happens in a frame, if ever, has happened by the one on show. */
const reached = frame => frame !== undefined && frame <= view.at;

const arrowClass = a => classes("lane" + a.from, a.tone, reached(a.undone) && !reached(a.final) && "undone");

function showExchange() {
  const starting = new Map((view.run.arrows ?? []).map(a => [a.start, a]));
  const rows = (view.run.rows ?? []).filter(row => reached(row.frame));
  fill($("rows"), rows.map((row, i) => {
    const marks = (row.marks ?? []).filter(m => reached(m.frame));
    const margin = lane => el("div", {className: "marks lane" + lane}, marks.filter(m => m.lane === lane).map(buildMark),
      view.frame.parties[lane].point?.row === i && buildPoint(lane));
    const fresh = row.frame === view.at || marks.some(m => m.frame === view.at);
    return el("li", {className: classes("row", fresh && !row.band && "fresh")},
      row.band ? el("span", {className: "band"}, row.band) : [starting.has(i) && buildLabel(starting.get(i)), margin(0), margin(1)]);
  }));
  $("hint").hidden = view.run.frames.length > 1;
  drawArrows();
}

function buildMark(mark) {
  const undone = reached(mark.undone);
  return el("div", {className: classes("mark", mark.tone, undone && "undone")},
    el("span", {className: "unseen"}, page.lanes[mark.lane].name + (undone ? ", taken back: " : ": ")),
    mark.text, mark.detail && el("small", {}, mark.detail), mark.tookBack && el("small", {}, "took back " + mark.tookBack.join(", ")));
}

const buildPoint = lane => el("div", {className: "point lane" + lane, title: "The steps up to here stand for good"},
  el("span", {className: "unseen"}, page.lanes[lane].name + ": "), "point of no return");

function buildLabel(a) {
  const remarks = [a.remark, a.lost && reached(a.ended) && "lost"].filter(Boolean).join(", ");
  const kept = a.plaintext !== undefined;
  const title = `${a.name} from ${page.lanes[a.from].name}`;
  const onclick = () => {
    fill($("plain-name"), title);
    fill($("plain").querySelector("pre"), view.run.plaintexts[a.plaintext]);
    $("plain").showModal();
  };
  return el("button", {className: "label " + arrowClass(a), disabled: !kept, onclick, title: visible(kept ? "Show " + title : title + "; its plaintext is not kept")},
    a.name, remarks && el("small", {}, ` (${remarks})`));
}

function drawArrows() {
  const diagram = $("diagram"), rows = $("rows").children;
  const margin = diagram.querySelector(".marks");
  const left = margin ? place(margin, diagram).right : 0, lifelines = [left, diagram.clientWidth - left];
  // A party's lifeline is solid as far as its point of no return.
  const solid = lifelines.map((x, lane) => {
    const point = diagram.querySelector(".point.lane" + lane);
    return point && strokes("lane" + lane, ["solid", `M${x} 0V${place(point, diagram).bottom}`]);
  });
  fill(diagram.querySelector("svg"), solid, (view.run.arrows ?? []).filter(a => a.start < rows.length).map(a => {
    const x = lifelines[a.from], end = lifelines[1 - a.from], way = a.from ? -1 : 1;
    const y = place(rows[a.start].querySelector(".label"), diagram).bottom + 1;
    const along = part => x + (end - x) * part;
    if (!reached(a.ended)) return strokes(arrowClass(a) + " flying", ["", `M${x} ${y}H${along(.8) - 6 * way}`], tip(along(.8), y, way, 0));
    if (a.lost) return strokes(arrowClass(a), ["", `M${x} ${y}H${along(.8)}`], ["cross", `M${along(.8) - 4} ${y - 4}l8 8m0 -8l-8 8`]);
    // One that was a while on its way bends down to the row where it arrives.
    const arrives = a.end === a.start ? y : place(rows[a.end], diagram).top + 22;
    const d = `M${x} ${y}H${along(.72)}C${along(.93)} ${y} ${along(.8)} ${arrives} ${end - 7 * way} ${arrives}`;
    return strokes(arrowClass(a), ["", d], tip(end - way, arrives, way, 0));
  }));
}

