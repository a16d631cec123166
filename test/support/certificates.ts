import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { scratch } from "./files.js";

const NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2"];

/** A certificate authority of the test's own, made by openssl. */
export function authority() {
  const folder = scratch();
  const request = (name, ...flags) => {
    const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
    const args = ["req", "-x509", ...NEW_KEY, "-subj", `/CN=${name}`, "-out", cert, "-keyout", key, ...flags];
    execFileSync("openssl", args, { stdio: "pipe" });
    return { cert, key };
  };
  const { cert: ca, key: caKey } = request("authority");
  const issue = (name, names = "IP:127.0.0.1") =>
    request(
      name,
      "-CA",
      ca,
      "-CAkey",
      caKey,
      "-addext",
      `subjectAltName=${names}`,
      "-addext",
      "basicConstraints=CA:FALSE",
    );
  return { folder, ca, issue };
}
