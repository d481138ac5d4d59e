// What only a page with a server does. Every click is a step of a scenario.

async function post(path, request) {
  const response = await fetch(path, {
    method: "POST",
    headers: {"Content-Type": "application/json"},
    body: JSON.stringify({revision: view.run.revision, frame: view.at, ...request}),
    signal: AbortSignal.timeout(60_000),
  }).catch(() => { throw new Error("parley play does not answer. Is it still running?"); });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** Does one thing at a time, shows its error if any, and returns whether it was done. */
async function attempt(work) {
  if (document.body.ariaBusy) return false;
  document.body.ariaBusy = "true";
  try {
    await work();
    return true;
  } catch (error) {
    showControls();
    fill($($("problem").open ? "refusal" : "trouble"), error.message);
    return false;
  } finally {
    document.body.ariaBusy = null;
  }
}

/** Takes steps after the frame on show. */
const take = (steps, body) => attempt(async () => {
  view.run = await (await post("step", {steps, body})).json();
  $("problem").close();
  show(Infinity);
  // The button that was pressed may be gone, so the focus goes to what is likely next.
  const focused = document.activeElement;
  if (focused === document.body || focused.disabled || !focused.checkVisibility()) {
    (document.querySelector("#flight button:enabled") ?? document.querySelector(".move :enabled") ?? $("scroll")).focus({preventScroll: true});
  }
});

const save = () => attempt(async () => {
  const href = URL.createObjectURL(await (await post("save")).blob());
  el("a", {href, download: page.title.replace(/\.\w+$/, "") + "-run.yaml"}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});

function showControls() {
  const frame = view.frame, later = view.run.frames.length - 1 - view.at, sent = [0, 0];
  fill($("flight"), (frame.flight ?? []).map(index => {
    const a = view.run.arrows[index], from = page.lanes[a.from].name, to = page.lanes[1 - a.from].name, nth = ++sent[a.from];
    const step = verb => ({[verb]: from, nth: nth > 1 ? nth : undefined});
    const button = (text, onclick, className = "") =>
      el("button", {className: "live " + className, ariaLabel: `${text} ${a.name} to ${to}`, disabled: frame.stopped, onclick}, text);
    return el("li", {className: "lane" + a.from},
      el("span", {className: a.tone}, `${a.name} → ${to}`),
      button("Deliver", () => take([step("deliver")]), "primary"),
      a.tone === "step" && button("Refuse…", () => askRefusal(a, step("deliver"))),
      button("Drop", () => take([step("drop")])),
      button("Double", () => take([step("duplicate")])));
  }));
  $("manual").checked = !!frame.manual;
  $("cut").checked = !!frame.cut;
  fill($("deadline"), "Until the timeout").hidden = !frame.deadline;
  $("deadline").title = "Let " + frame.deadline + " pass";
  for (const control of document.querySelectorAll("#exchange .foot :is(button, input)")) control.disabled = !!frame.stopped;
  fill($("fork"), later > 0 && `Acting here replaces the ${later === 1 ? "step that follows" : later + " steps that follow"}.`);
}

function connectControls() {
  document.body.classList.add("playing");
  $("cancel").onclick = () => $("problem").close();
  $("save").onclick = save;
  $("manual").onchange = () => take([{manual: $("manual").checked}]);
  $("cut").onchange = () => take([{partition: $("cut").checked}]);
  $("deadline").onclick = () => take([{advance: view.frame.deadline}]);
  $("time").onsubmit = event => {
    event.preventDefault();
    take([{advance: $("span").value.trim()}]);
  };
}

