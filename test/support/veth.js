// Runs in a network namespace of its own, where it makes a veth pair. It sends the frames that it is given down one
// end, while tshark captures at the other, and prints what happened as JSON.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { networkInterfaces } from "node:os";
import { EthernetSocket } from "../../dist/src/gateway/ethernet-socket.js";

if (Object.keys(networkInterfaces()).length > 0) throw new Error("this is not a fresh network namespace");
const [file, ...frames] = process.argv.slice(2);
const ip = (command) => execFileSync("ip", command.split(" "));
const refusal = (name) => EthernetSocket.open(name).then(String, (error) => `${error.name}: ${error.message}`);

ip("link add near type veth peer name far");
const refusals = [await refusal("near"), await refusal("nowhere")];
ip("link set near up");
ip("link set far up");

const filter = "ether[0:4] = 0x010ccd01";
const tshark = spawn("tshark", [
  "-i",
  "far",
  "-f",
  filter,
  "-c",
  String(frames.length),
  "-a",
  "duration:90",
  "-w",
  file,
]);
const captured = once(tshark, "close");
await new Promise((resolve, reject) => {
  let said = "";
  tshark.stderr.on("data", (text) => {
    said += text;
    if (said.includes("Capture started")) resolve();
  });
  captured.then(() => reject(new Error(said)));
});

const heard = [];
let onAllHeard;
const allHeard = new Promise((resolve) => {
  onAllHeard = resolve;
});
const far = await EthernetSocket.open("far", {
  etherType: 0x88b8,
  onFrame: (frame) => heard.push(frame.toString("hex")) === frames.length && onAllHeard(),
});
const near = await EthernetSocket.open("near");
const sends = frames.map((frame) => near.send(Buffer.from(frame, "hex")) ?? "sent");
await Promise.all([captured, allHeard]);

const failures = [near.send(Buffer.alloc(2000))];
ip("link set near down");
failures.push(near.send(Buffer.alloc(60)));
near.close();
far.close();
failures.push(near.send(Buffer.alloc(60)));
console.log(JSON.stringify({ refusals, sends, heard, failures }));
