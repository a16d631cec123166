// The software under test: a very small head-end. Yours goes in its place.
import mqtt from "mqtt";

export async function startHeadEnd(brokerUrl) {
  const client = await mqtt.connectAsync(brokerUrl);
  const readings = new Set();
  const offline = new Set();
  client.on("message", (topic, payload) => {
    const [, , meter, kind] = topic.split("/");
    // QoS 1 may bring a reading twice.
    if (kind === "reading") readings.add(`${meter} ${payload.toString("hex")}`);
    if (kind === "status") offline[payload.toString() === "offline" ? "add" : "delete"](meter);
  });
  await client.subscribeAsync("gridwave/homes/+/+", { qos: 1 });
  return { readings, offline, stop: () => client.endAsync(true) };
}
