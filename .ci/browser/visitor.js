// One browser tab for all the tests, and the ways in which they use it.
import {spawn, spawnSync} from "node:child_process";
import {writeFileSync} from "node:fs";
import {join} from "node:path";
import {createInterface} from "node:readline";
import {fileURLToPath, pathToFileURL} from "node:url";
import {chromium} from "playwright-core";

// It looks up no name, so it reaches only 127.0.0.1 and files.
const browser = await chromium.launch({
  executablePath: process.env.PARLEY_CHROMIUM,
  args: [
    "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync",
    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ],
});
export const tab = await browser.newPage({viewport: {width: 1366, height: 768}});
tab.setDefaultTimeout(15_000);

/** The script's errors, breaches of the page's policy, and requests that it should not make. */
export const mishaps = [];
let address = "";
tab.on("pageerror", error => mishaps.push(error.stack));
tab.on("console", line => line.text().includes("status of 422") || mishaps.push(line.text()));
tab.on("request", request => [address, address + "step", address + "save"].includes(request.url()) || mishaps.push(request.url()));

const servers = [];
export async function leave() {
  for (const server of servers) server.kill();
  await browser.close();
}

export const example = path => fileURLToPath(new URL("../../examples/" + path, import.meta.url));
export const scratch = name => join(process.env.SCRATCH, name);
export const write = (name, text) => (writeFileSync(scratch(name), text), scratch(name));
export const parley = (...args) => spawnSync("parley", args, {encoding: "utf8", timeout: 60_000, maxBuffer: 1 << 26});

/** Opens the page of `parley play`, and returns its process. */
export async function play(file) {
  const server = spawn("parley", ["play", "--json", "--no-open", file], {stdio: ["ignore", "pipe", "inherit"], timeout: 120_000});
  servers.push(server);
  for await (const line of createInterface(server.stdout)) {
    await tab.goto(address = JSON.parse(line).url);
    return server;
  }
  throw new Error("parley play gave no address");
}

/** Opens what a command writes with --html, as a file. */
export async function open(...args) {
  const {stdout, stderr} = parley(...args, "--html");
  if (!stdout) throw new Error(stderr);
  await tab.goto(address = pathToFileURL(write(args[0] + ".html", stdout)).href);
}

const idle = () => tab.locator("body:not([aria-busy])").waitFor({state: "attached"});

export async function press(...keys) {
  for (const key of keys) {
    await tab.keyboard.press(key);
    await idle();
  }
}

/** Clicks the first enabled button whose name begins so. */
export async function click(name, within = "body") {
  await tab.locator(within).getByRole("button", {name: new RegExp("^" + name), disabled: false}).first().click();
  await idle();
}

export const texts = selector => tab.locator(selector).allTextContents();
export const lit = () => texts(".lit h3");
