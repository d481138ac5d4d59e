// Run by TestThePageInABrowser in cmd/parley.
import {deepEqual, equal, match, notEqual, ok} from "node:assert/strict";
import {once} from "node:events";
import {after, afterEach, test} from "node:test";
import {click, example, leave, lit, mishaps, open, parley, play, press, scratch, tab, texts, write} from "./visitor.js";

const college = example("college/college.yaml");
const freight = example("../cmd/parley/testdata/freight.yaml");
const markup = `</script><img src=x onerror="document.title='run'">`;
const focus = () => tab.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);

afterEach(() => deepEqual(mishaps.splice(0), []));
after(leave);

test("a run is played by clicking, stepped through and saved", async () => {
  const server = await play(college);
  await click("send apply");
  deepEqual(await lit(), ["documents", "start"]);
  await click("Double");
  await click("Drop");
  await press("d");
  await tab.getByLabel("Body for applicant").fill(JSON.stringify({note: markup}));
  await click("send letter");
  await click("send submit");
  await click("Deliver submit");
  deepEqual(await texts(".lane1 .facts"), ["1 held message"]);
  await tab.getByLabel("Hold messages").press("Space");
  await click("send request-payment");
  await click("send payment");
  deepEqual(await lit(), ["paid", "reviewing"]);

  await click("Report", ".party.lane1");
  await tab.getByLabel("Scope").selectOption("done");
  await click("Send", "#problem");
  match((await texts("#refusal"))[0], /done/);
  await tab.getByLabel("Scope").selectOption("get-pay-details");
  await click("Send", "#problem");
  deepEqual(await lit(), ["pay", "get-pay-details"]);
  deepEqual(await texts(".mark.error small"), ["took back payment", "took back payment"]);
  deepEqual(await texts(".label.undone"), ["payment"]);

  await press("ArrowLeft");
  deepEqual([await lit(), await texts(".undone")], [["paid", "reviewing"], []]);
  await press("ArrowRight");
  await click("Until the timeout");
  deepEqual(await texts(".party .pill"), ["reset", "reset"]);

  await click("letter", "#rows");
  equal(JSON.parse((await texts("#plain pre"))[0]).body.note, markup);
  await press("Escape");

  const [download] = await Promise.all([tab.waitForEvent("download"), click("Save")]);
  equal(download.suggestedFilename(), "college-run.yaml");
  await download.saveAs(scratch("saved.yaml"));
  const again = parley("run", scratch("saved.yaml"));
  match(again.stdout, /submit: held\n[^]*e\.get-pay-details\.req\.declined[^]*\n14d [^]*\npassed\n$/, again.stderr);

  server.kill("SIGINT");
  deepEqual(await once(server, "exit"), [0, null]);
  await click("Let pass");
  match((await texts("#trouble"))[0], /does not answer/);
  deepEqual(mishaps.splice(0).filter(text => !text.includes("ERR_CONNECTION_REFUSED")), []);
});

test("the keyboard is enough, and an earlier step may be taken another way", async () => {
  const definition = write("review.yaml", `{protocol: "https://example.com/review/1.0", problems: [{code: w, then: ask}], roles: {
    author: {initial: start, states: {start: {event: {finish: ready}}, ready: {send: {draft: [waiting, done]}}, waiting: {receive: {verdict: done}}, done: {final: true}}},
    editor: {initial: start, states: {start: {receive: {draft: reading}}, reading: {send: {verdict: done}}, done: {final: true}}}}}`);
  const reach = async name => {
    for (let i = 0; !(await focus()).startsWith(name); i++) {
      ok(i < 40, "Tab does not reach " + name);
      await tab.keyboard.press("Tab");
    }
  };
  await play(definition);
  await reach("event finish");
  await press("Enter", "Tab", "Enter");
  deepEqual(await lit(), ["done", "start"]);
  equal(await focus(), "Deliver draft to editor");

  await press("ArrowLeft");
  await reach("send draft, to waiting");
  await press("Enter", "Tab", "Enter", "ArrowDown", "Tab", "Tab", "Enter"); // Refuse…, as a warning.
  deepEqual([await lit(), await texts("#flight span")], [["waiting", "reading"], ["w.m.req.declined → author"]]);
  await press("d");
  await reach("Escalate");
  await press("Enter", "ArrowDown", "Tab", "Tab", "Enter", "d");
  deepEqual(await texts(".party .pill"), ["reset", "reset"]);
  await tab.reload();
  await press("Home");
  deepEqual(await texts("#count"), ["0 / 7"]);
});

test("a point of no return is shown, and no report is offered that would pass it", async () => {
  const scopes = () => tab.locator("#scope option").evaluateAll(options => options.map(option => option.value));
  await play(freight);
  deepEqual([await texts(".lane0 .state:has(.commits) h3"), await texts(".lane1 .commits")], [["under-way"], []]);
  await tab.getByLabel("Hold messages").press("Space");
  await click("send book");
  await click("send loaded");
  equal(await tab.locator(".row:has(.label:text('loaded')) .point").count(), 2);

  await click("Report", ".party.lane1");
  deepEqual([await scopes(), await tab.locator("#code").inputValue()], [["p", "under-way", "unloading", "done"], "e.p.req.declined"]);
  await tab.getByLabel("Kind").selectOption("w");
  deepEqual(await scopes(), ["m", "p", "under-way", "unloading", "done"]);
  await click("Cancel");

  await click("send arrived");
  await click("Report", ".party.lane1");
  equal((await scopes())[0], "m");
  await tab.getByLabel("Scope").selectOption("p");
  await click("Send", "#problem");
  deepEqual([await lit(), await texts(".label.undone")], [["under-way", "under-way"], ["arrived"]]);
});

test("a dispute shows what each side holds", async () => {
  await play(freight);
  await click("send book");
  await press("d");
  await click("send loaded");
  await click("Refuse");
  await click("Send", "#problem");
  await press("d", "d");
  deepEqual(await texts(".party .pill"), ["abandoned, disputed", "abandoned, disputed"]);
  deepEqual(await texts(".mark.error small"), [
    "we hold the steps up to under-way, and the peer at most the steps up to booked", "took back book", "we hold nothing, and the peer at most the steps up to under-way",
  ]);
  deepEqual([await texts(".label.undone"), await tab.locator(".lane0 .undone").count(), await tab.locator(".lane1 .mark.undone").count()], [[], 0, 1]);
});

test("the largest definitions fit a laptop's width, in light and dark", async () => {
  const backgrounds = [];
  for (const [colorScheme, file] of [["light", "chess/scenarios/mate.yaml"], ["dark", "protocols/scenarios/present-proof-2.0-confirmed.yaml"]]) {
    await tab.emulateMedia({colorScheme});
    await open("run", example(file));
    const seen = await tab.evaluate(() => ({
      wide: [document.documentElement, ...document.querySelectorAll(".scroll, .state")].filter(e => e.scrollWidth > e.clientWidth).length,
      high: document.documentElement.scrollHeight > innerHeight,
      litInView: [...document.querySelectorAll(".lit")].filter(e => e.getBoundingClientRect().bottom <= innerHeight).length,
      acts: [...document.querySelectorAll(".move :enabled, .live")].filter(e => e.checkVisibility()).length,
    }));
    deepEqual(seen, {wide: 0, high: false, litInView: 2, acts: 0});
    ok(await tab.locator(".machine svg g").count() > 20);
    backgrounds.push(await tab.evaluate(() => getComputedStyle(document.body).backgroundColor));
  }
  notEqual(...backgrounds);
});

test("each finding of a check has its run", async () => {
  const {findings} = JSON.parse(parley("check", "--faults=1", "--json", college).stdout);
  await open("check", "--faults=1", college);
  ok(findings.length > 1);
  equal((await texts("#runs option")).length, findings.length);
  await tab.getByLabel("Finding").selectOption({index: findings.length - 1});
  deepEqual([(await texts("#notes p"))[0], await texts("#trace li"), await texts("#trouble p")], [findings.at(-1).summary, findings.at(-1).trace, []]);
  ok((await texts(".label")).length > 0);
});

test("a peer's text in a stored thread stays text", async () => {
  const store = "--store=sqlite:" + scratch("threads.db"), from = "did:example:" + markup;
  const type = "https://example.com/college-application/1.0/";
  const lines = [
    {type: type + "apply", id: "t1", from, sender_order: 1},
    {type: type + "letter", id: "l1", thid: "t1", from, sender_order: 2},
    {type: "https://didcomm.org/report-problem/2.0/problem-report", id: "r1", pthid: "t1", from, body: {code: "e.documents.oops", comment: markup + "\u202e"}},
    {type: type + "submit", id: "s1", thid: "t1", from, sender_order: 9, body: {[markup]: 1}},
  ];
  equal(parley("replay", college, "--role=college", store, write("lines.jsonl", lines.map(l => JSON.stringify(l)).join("\n"))).stderr, "");
  await open("threads", store, "t1");
  deepEqual([await lit(), await texts(".state h3"), await texts(".lane1 h2")], [["collecting"], ["start", "collecting"], [from]]);
  ok((await texts(".sheet"))[0].includes(markup + "\\u202e"));
  await click("submit", "#rows");
  deepEqual(JSON.parse((await texts("#plain pre"))[0]).body, {[markup]: 1});
  deepEqual([await tab.locator("img").count(), await tab.title()], [0, "Thread t1 · Parley"]);

  await open("threads", store, "t1", "--definition", college);
  deepEqual(await texts(".state h3"), ["start", "collecting", "checking", "get-pay-details", "reviewing", "done"]);
});
