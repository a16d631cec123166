// What an open dashboard adds to the pacing error of `live`. The runs take turns, since a shared machine drifts.
import { launchChromium } from "../test/support/chromium.js";
import { viewer } from "../test/support/viewer.js";
import { launch, set } from "./command.js";
import { atMost, noTarget } from "./figures.js";

const ROUNDS = Number(process.env.ROUNDS ?? 3);
const DURATION = process.env.DURATION ?? "60s";

/** Each begins to watch a paused run, and resolves with the function that stops it. */
const WATCHERS = {
  "no page": async () => () => {},
  "only the page's feed": async (url) => {
    const client = await viewer(url);
    await client.frame();
    await client.frame();
    client.frame(() => void client.seen.splice(0), { cell: "town-1", device: "homes-1" }).catch(() => {});
    return () => client.socket.terminate();
  },
  "Chromium on this machine": async (url) => {
    const browser = await launchChromium();
    const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
    await page.goto(url);
    await page.waitForFunction(() => document.querySelector(".map") && !document.querySelector(".map .empty"));
    return () => browser.close();
  },
};

async function p99With(watch) {
  const flags = ["--control", "0", "--paused", "--duration", DURATION, ...set({ maxLag: "1m" })];
  const { report, steered } = await launch("run", "live.yaml", flags, async (run) => {
    const { control } = await run.endpoints();
    const stop = await watch(control);
    await fetch(`${control}/api/start`, { method: "POST" });
    return stop;
  });
  await steered();
  return report.pacingErrorMs.p99;
}

export async function dashboard() {
  const errors = Object.keys(WATCHERS).map(() => []);
  for (let round = 0; round < ROUNDS; round++)
    for (const [place, watch] of Object.values(WATCHERS).entries()) errors[place].push(await p99With(watch));
  const [alone, ...watched] = errors.map((all) => all.sort((a, b) => a - b)[all.length >> 1]);
  const [, ...names] = Object.keys(WATCHERS);
  return [
    noTarget(`pacing error p99, the median of ${ROUNDS}`, alone, "ms"),
    ...watched.map((p99, place) => atMost(`more with ${names[place]}`, p99 - alone, 1, "ms")),
  ];
}
