// The college of the benchmark on XState. It reads a message from each line of
// standard input, and prints the median microseconds per message of five rounds.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { assign, createActor, createMachine } from "xstate";

const day = 24 * 60 * 60 * 1000;
let reply;
const send = (name, body) => ({ event }) => {
  const { type, thid, from, to } = event.message;
  reply = JSON.stringify({
    id: randomUUID(), type: type.replace(/[^/]*$/, name), thid, from: to[0], to: [from],
    created_time: Math.floor(Date.now() / 1000), body,
  });
};

// A timer cannot be longer than 24 days.
const college = createMachine({
  initial: "start",
  context: { letters: [], errors: 0 },
  on: { "back-to-documents": { target: ".collecting", actions: assign({ errors: ({ context }) => context.errors + 1 }) } },
  states: {
    start: { on: { apply: "collecting" } },
    collecting: {
      after: { [24 * day]: "start" },
      on: {
        letter: { actions: assign({ letters: ({ context, event }) => [...context.letters, event.message.body.by] }) },
        submit: { target: "paying", actions: send("request-payment", { euros: 50 }) },
      },
    },
    paying: { after: { [14 * day]: "start" }, on: { payment: { target: "done", actions: send("decision", { admitted: true }) } } },
    done: { type: "final" },
  },
});

function round(lines) {
  const actors = new Map();
  const began = performance.now();
  for (const line of lines) {
    const message = JSON.parse(line);
    const thread = message.thid ?? message.pthid;
    if (!actors.has(thread)) actors.set(thread, createActor(college).start());
    const type = message.pthid ? `back-to-${message.body.code.split(".")[1]}` : message.type.split("/").pop();
    actors.get(thread).send({ type, message });
  }
  const took = performance.now() - began;
  if (!reply || [...actors.values()].some((actor) => actor.getSnapshot().value !== "done")) throw new Error("an application did not finish");
  return (took * 1000) / lines.length;
}

const lines = readFileSync(0, "utf8").split("\n");
console.log(Array.from({ length: 5 }, () => round(lines)).sort((a, b) => a - b)[2]);
