// The dialog in which a party words a problem.

/** Returns a party's scopes, each with its label. */
function scopesOf(lane) {
  const point = view.frame.parties[lane].point;
  const whole = point ? "p: end at the point in " + point.state : "p: the whole protocol";
  return [["m", "m: one message"], ["p", whole], ...page.lanes[lane].states.map(s => [s.name, "back to " + s.name])];
}

/**
 * Opens the dialog. Unless it is coded, it asks only for the scope. It offers no state behind the
 * party's point of no return, and with nothingToReject no error of scope m.
 */
function askProblem(lane, title, {coded, nothingToReject}, steps) {
  const scopes = scopesOf(lane), behind = view.frame.parties[lane].point?.behind ?? [];
  const fits = (sorter, scope) => !behind.includes(scope) && !(nothingToReject && sorter === "e" && scope === "m");
  const reword = () => {
    const sorter = $("sorter").value, chosen = $("scope").value;
    const descriptors = $("code").value.split(".").slice(2).join(".") || "req.declined";
    fill($("scope"), scopes.filter(([scope]) => fits(sorter, scope)).map(([value, text]) => el("option", {value, selected: value === chosen}, text)));
    $("code").value = `${sorter}.${$("scope").value}.${descriptors}`;
  };
  const codes = Object.entries(page.codes ?? {}).filter(([code, scope]) => fits(code.startsWith("w.") ? "w" : "e", scope));
  fill($("problem-name"), `${page.lanes[lane].name} ${title}`);
  fill($("codes"), codes.map(([value]) => el("option", {value})));
  fill($("refusal"));
  $("problem").querySelector("form").reset();
  fill($("scope"));
  reword();
  $("sorter").onchange = $("scope").onchange = reword;
  for (const field of document.querySelectorAll(".coded")) field.hidden = !coded;
  $("problem").className = "lane" + lane;
  $("problem").onsubmit = event => {
    event.preventDefault();
    take(steps(page.lanes[lane].name, $(coded ? "code" : "scope").value.trim()));
  };
  $("problem").showModal();
}

const askReport = lane => askProblem(lane, "reports a problem", {coded: true, nothingToReject: view.frame.parties[lane].point?.newest},
  (as, code) => [{as, report: code}]);
const askEscalation = lane => askProblem(lane, "escalates its oldest parked warning", {}, (as, scope) => [{as, escalate: scope}]);
const askRefusal = (a, deliver) => askProblem(1 - a.from, `answers ${a.name} with a problem`, {coded: true},
  (as, code) => [{as, [code.startsWith("w.") ? "warn" : "refuse"]: a.name, with: code}, deliver]);

