// Whose fault a live run says it was. No threshold here is one that a slow machine could cross.
import { join } from "node:path";
import { expect } from "vitest";
import { authority } from "../support/certificates.js";
import { mosquitto, subscribe, until } from "../support/processes.js";
import { guardedMosquitto, holds, passwordFile, startBed, tlsSettings, withMosquitto } from "../support/testbed.js";

const meters = (more) => ({ device: "meter", count: 5, every: "1s", deadline: "1s", keepAlive: "5m", ...more });

withMosquitto("a broker that dies fails every window, though no message is left on its way to it", async () => {
  const { broker, url } = await mosquitto();
  const bed = await startBed({ fleets: { homes: meters({ to: url, every: "500ms" }) } });
  await holds(bed, "homes.sent > 10");
  broker.child.kill("SIGKILL");
  await holds(bed, "homes.connected == 0");
  await Promise.all(
    ["ack.p99 > 1s", "latency.p99 > 1s", "delivered < 1%", "onTime < 1%"].map((bad) =>
      holds(bed, `homes.${bad} over 2s`),
    ),
  );
  expect((await bed.stop()).limitedBy).toBe("peer");
});

withMosquitto("a broker that refuses every login is the limit", async () => {
  const { guarded } = await guardedMosquitto([`password_file ${passwordFile([["a", "b"]])}`]);
  const bed = await startBed({ fleets: { homes: meters({ to: `mqtt://127.0.0.1:${guarded}` }) } });
  await until(async () => (await bed.report()).fleets.homes.peer.turnedAway >= 5);
  expect((await bed.stop()).limitedBy).toBe("peer");
});

withMosquitto("what reaches a broker after its keep-alive ran out is not delivered, and not its fault", async () => {
  const { broker, url } = await mosquitto();
  const heard = await subscribe(url);
  const readings = () => heard().filter(({ topic }) => topic.endsWith("/reading")).length;
  const reconnect = { min: "100ms", max: "500ms" };
  const bed = await startBed({ fleets: { homes: meters({ to: url, qos: 0, keepAlive: "4s", reconnect }) } });
  await holds(bed, "homes.connected == 5");
  await bed.apply({ do: "link-down" });
  await until(() => broker.stderr.match(/has exceeded timeout/g)?.length >= 5);
  const before = readings();
  await bed.apply({ do: "link-up" });
  await until(() => readings() > before + 10);
  const { fleets } = await bed.stop();
  await until(() => readings() >= fleets.homes.up.delivered);
  expect([readings(), fleets.homes.peer.turnedAway]).toEqual([fleets.homes.up.delivered, 0]);
});

withMosquitto("a device cannot be added without its certificate, and the run goes on", async () => {
  const { ca, folder, issue } = authority();
  issue("homes-1");
  const { guarded } = await guardedMosquitto([...tlsSettings(issue("broker")), "allow_anonymous true"]);
  const tls = { ca, cert: join(folder, "{id}.pem"), key: join(folder, "{id}.key") };
  const bed = await startBed({ fleets: { homes: meters({ count: 1, to: `mqtts://127.0.0.1:${guarded}`, tls }) } });
  await expect(bed.apply({ do: "add", fleet: "homes", count: 1 })).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringContaining("homes-2.pem"),
  });
  await holds(bed, "homes.connected == 1");
  expect((await bed.stop()).fleets.homes.devices).toBe(1);
});
