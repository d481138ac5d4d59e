/** Builds a party's column, and returns the function that shows a frame in it. */
function buildParty(section, index) {
  const lane = page.lanes[index], states = lane.states ?? [];
  const status = el("span", {}), facts = el("span", {className: "facts"});
  const body = el("input", {placeholder: "Body: {a: 1}", ariaLabel: `Body for ${lane.name}, in YAML or JSON`, spellcheck: false});
  const move = async step => {
    if (await take([{as: lane.name, ...step}], body.value)) body.value = "";
  };
  const cards = states.map(state => buildCard(state, states, lane.name, move));
  const wires = document.querySelector("#diagram svg").cloneNode();
  const machine = el("div", {className: "machine"}, wires, cards.map(card => card.element));
  const report = el("button", {onclick: () => askReport(index)}, "Report…");
  const escalate = el("button", {onclick: () => askEscalation(index)}, "Escalate…");
  const restart = el("button", {onclick: () => take([{restart: lane.name}])}, "Restart");
  const sheet = lane.sheet && el("pre", {className: "sheet"}, lane.sheet.slice(1).map(line => el("div", {}, line.slice(2))));
  section.ariaLabel = lane.name;
  fill(section,
    el("div", {className: "head"}, el("h2", {}, lane.name), status, facts),
    el("p", {className: "aside"}, lane.note),
    el("div", {className: "scroll", tabIndex: 0, role: "group", ariaLabel: sheet ? "The stored thread" : `States of ${lane.name}`}, sheet ?? machine),
    el("div", {className: "foot live"}, body, report, escalate, restart));

  const tracks = states.flatMap(s => s.moves ?? []).flatMap(m => m.wires).map(w => w.track);
  const back = -tracks.reduce((a, b) => Math.min(a, b), 0), on = tracks.reduce((a, b) => Math.max(a, b), 0);
  const gap = Math.min(10, 110 / (back + on));
  machine.style.paddingInline = `${20 + back * gap}px ${20 + on * gap}px`;
  // The cards spread out as far as the window's height allows.
  machine.style.setProperty("--count", states.length);
  machine.style.setProperty("--cards", states.reduce((sum, s) => sum + 27 + 17 * (s.moves?.length ?? 0), 0) + "px");
  const rewire = () => drawWires(wires, machine, cards, gap);
  new ResizeObserver(rewire).observe(machine);
  // The move under the pointer or the focus shows where it leads.
  for (const type of ["pointerover", "pointerleave", "focusin", "focusout"]) machine.addEventListener(type, () => requestAnimationFrame(rewire));

  return frame => {
    const party = frame.parties[index], acts = page.live && party.open && !frame.stopped;
    const tone = {completed: "done", reset: "warning", abandoned: "error", silenced: "error"}[party.status];
    fill(status, party.status, party.disputed && ", disputed").className = classes("pill", party.disputed ? "error" : tone);
    fill(facts, party.facts?.join(" · "));
    for (const card of cards) card.show(party, acts);
    report.disabled = !acts || !party.status || party.status === "completed";
    escalate.hidden = !acts || !party.parked;
    restart.disabled = !!frame.stopped;
    reveal(machine.querySelector(".lit"));
    rewire();
  };
}

/** Scrolls a card into its column's view, and leaves the window where it is. */
function reveal(card) {
  if (!card) return;
  const column = card.closest(".scroll"), {top, bottom} = place(card, column);
  column.scrollTop += Math.min(top - 28, Math.max(0, bottom + 28 - column.clientHeight));
}

function buildCard(state, states, role, make) {
  const timeout = state.timeout && el("button", {className: "timeout", title: "End the wait now", onclick: () => take([{timeout: role}])}, "timeout " + state.timeout);
  const commits = state.commits && el("span", {className: "commits", title: "Entering this state is a point of no return"}, "commits");
  const heading = el("div", {className: "name"}, el("h3", {}, state.name), commits, timeout);
  const moves = (state.moves ?? []).map(move => {
    const chosen = move.wires.length > 1;
    const buttons = move.wires.map((wire, i) => {
      const to = states[wire.to].name;
      const step = {[move.verb === "send" ? "send" : "fire"]: move.name, to: i > 0 ? to : undefined};
      const properties = {title: "to " + to, ariaLabel: `${move.verb} ${move.name}, to ${to}`, onclick: () => make(step)};
      if (i > 0) return el("button", properties, "or " + to);
      return el("button", properties, el("i", {}, move.verb), move.name, chosen ? " → " + to : to === state.name && " ↻");
    });
    return {...move, buttons, element: el("div", {className: "move"}, buttons)};
  });
  const element = el("div", {className: classes("state", state.initial && "initial", state.final && "final")},
    heading, state.note && el("p", {className: "aside"}, state.note), moves.map(move => move.element));
  const show = (party, acts) => {
    const lit = party.state === state.name;
    element.classList.toggle("lit", lit);
    element.ariaCurrent = lit ? "step" : null;
    if (timeout) timeout.disabled = !(lit && acts && party.waits);
    for (const move of moves) for (const button of move.buttons) button.disabled = !(lit && acts && move.verb !== "receive");
  };
  return {element, heading, moves, show};
}

function drawWires(svg, machine, cards, gap) {
  const pointed = machine.querySelector(".move:hover") ?? machine.querySelector(".move:has(:focus-visible)");
  const far = [], near = [];
  for (const card of cards) for (const move of card.moves) for (const wire of move.wires) {
    if (cards[wire.to] === card) continue;
    const from = place(move.element, machine), box = place(card.element, machine), to = place(cards[wire.to].heading, machine);
    const lit = pointed ? pointed === move.element : card.element.classList.contains("lit");
    const side = Math.sign(wire.track), edge = side > 0 ? box.right : box.left;
    const x = (box.left + box.right) / 2, bend = edge + 4 * side + wire.track * gap, r = 6 * side;
    const paths = side === 0
      ? [["", `M${x} ${box.bottom}V${to.top - 8}`], tip(x, to.top - 3, 0, 1)]
      : [["", `M${edge} ${from.middle}H${bend - r}q${r} 0 ${r} ${r}V${to.middle - r}q0 ${r} ${-r} ${r}H${edge + r}`], tip(edge + side, to.middle, -side, 0)];
    (lit ? near : far).push(strokes(lit ? "near" : "", ...paths));
  }
  fill(svg, far, near);
}

