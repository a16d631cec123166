import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { scratch } from "./files.js";

const run = (command, args) => execFileSync(command, args, { encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 28 });

/** Wraps frames in a capture: as UDP datagrams or TCP segments on the synchrophasor port, or as the Ethernet frames that they are. */
export function capture(frames, as: "udp" | "tcp" | "ethernet") {
  const folder = scratch({
    dump: frames.map((frame) => `0000 ${frame.toString("hex").replace(/../g, "$& ")}\n`).join(""),
  });
  run("text2pcap", [
    "-q",
    ...{ udp: ["-u", "4713,4713"], tcp: ["-T", "4712,50000"], ethernet: [] }[as],
    join(folder, "dump"),
    join(folder, "out.pcap"),
  ]);
  return join(folder, "out.pcap");
}

export const tshark = (file, ...args) => run("tshark", ["-n", "-r", file, ...args]);

/** One row for each packet that passes the filter. */
export const fields = (file, filter, ...names) =>
  tshark(file, "-Y", filter, "-T", "fields", ...names.flatMap((name) => ["-e", name]))
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split("\t"));

/** tshark exits 0 whatever it finds. These filters find what it calls wrong. */
export const faults = (file) =>
  tshark(
    file,
    "-Y",
    "_ws.malformed || synphasor.checksum.status == 0 || synphasor.data.unknown || goose.invalid_sim || " +
      "goose.malformed.utctime || goose.zero_pdu || goose.numDatSetEntries != goose.allData",
  );
