const parties = [...document.querySelectorAll(".party")].map(buildParty);

/** Shows the frame that is nearest to an index. */
function show(at) {
  const last = view.run.frames.length - 1;
  view.at = Math.max(0, Math.min(at, last));
  const frame = view.frame, focused = document.activeElement;
  Object.assign($("scrub"), {max: last, value: view.at});
  fill($("count"), `${view.at} / ${last}`);
  $("first").disabled = $("back").disabled = view.at === 0;
  $("last").disabled = $("forward").disabled = view.at === last;
  if (focused.disabled && focused.closest("nav")) $("scrub").focus();
  fill($("step"), frame.step || "before the first step").title = visible(frame.step);
  fill($("clock"), frame.clock);
  fill($("trouble"), (frame.failures ?? []).map(text => el("p", {}, text)));
  for (const showParty of parties) showParty(frame);
  showControls();
  showExchange();
  $("scroll").scrollTop = $("scroll").scrollHeight;
}

function showRun(run) {
  view.run = run;
  $("about").hidden = !run.notes;
  fill($("notes"), (run.notes ?? []).map(text => el("p", {}, text)));
  $("trace").hidden = !run.trace?.length;
  fill($("trace").querySelector("ol"), (run.trace ?? []).map(text => el("li", {}, text)));
  show(Infinity);
}

const travel = {first: () => show(0), back: () => show(view.at - 1), forward: () => show(view.at + 1), last: () => show(Infinity)};
const deliverOldest = () => page.live && document.querySelector("#flight button")?.click();
const keys = {Home: travel.first, ArrowLeft: travel.back, ArrowRight: travel.forward, End: travel.last, d: deliverOldest, D: deliverOldest};

for (const [id, go] of Object.entries(travel)) $(id).onclick = go;
$("scrub").oninput = () => show($("scrub").valueAsNumber);
document.addEventListener("keydown", event => {
  if (!keys[event.key] || event.altKey || event.ctrlKey || event.metaKey || event.target.closest("dialog, select, input:not([type])")) return;
  event.preventDefault();
  keys[event.key]();
});

document.title = visible(page.title) + " · Parley";
fill($("title"), page.title);
fill($("protocol"), page.protocol);
fill($("verdict"), page.verdict).classList.add(page.failed ? "error" : "done");
page.lanes.forEach((lane, i) => fill($("lanes").children[i], lane.name));
fill($("runs"), page.runs.map(run => el("option", {}, run.title))).hidden = !page.runs[0].title;
$("runs").onchange = () => showRun(page.runs[$("runs").selectedIndex]);
if (page.live) connectControls();
showRun(page.runs[0]);
new ResizeObserver(drawArrows).observe($("diagram"));
