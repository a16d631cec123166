import { afterEach, expect, test, vi } from "vitest";
import { checkControlAccess } from "../../src/control/access.js";
import { ROUTES } from "../../src/control/routes.js";
import { serve } from "./support.js";

const token = "s3cret/+=,token";
const asProtocol = (text) => `gridwave.bearer.${Buffer.from(text).toString("base64url")}`;

afterEach(() => vi.unstubAllEnvs());

test("only loopback goes without a token", () => {
  for (const host of [undefined, "localhost", "127.0.0.1", "127.9.9.9", "::1", "[::1]", "::ffff:127.0.0.1"]) {
    expect(checkControlAccess({ host })).toBeUndefined();
  }
  for (const host of ["0.0.0.0", "::", "", "192.0.2.1", "127.0.0.1.example", "localhost.example"]) {
    expect(() => checkControlAccess({ host, token: "" })).toThrow(/needs a token.*GRIDWAVE_TOKEN/);
    expect(checkControlAccess({ host, token })).toBe(token);
  }
  vi.stubEnv("GRIDWAVE_TOKEN", "from-env");
  expect(checkControlAccess({ host: "0.0.0.0" })).toBe("from-env");
  expect(checkControlAccess({ token })).toBe(token);
});

test("a token that cannot be sent is refused, and not printed", () => {
  for (const token of ["s3cret\n", "s3cret two", "s3creté", "s3cret".repeat(200)]) {
    expect(() => checkControlAccess({ token })).toThrow(/^(?!.*s3cret).*cannot be sent in a header/);
  }
});

test("every route needs the token, and not in the URL", async () => {
  const { bed, ask } = await serve({ token });
  for (const { method, path } of [...ROUTES, { method: "GET", path: "/nowhere" }, { method: "GET", path: "/%zz" }]) {
    for (const authorization of ["", `Bearer ${token}x`, `Bearer ${token.slice(0, -1)}`, `Basic ${token}`]) {
      const reply = await ask(method, `${path}?access_token=${token}`, { headers: { authorization } });
      expect([reply.status, reply.headers["www-authenticate"]]).toEqual([401, expect.stringMatching(/^Bearer/)]);
      expect(JSON.stringify(reply)).not.toContain("s3cret");
    }
  }
  expect(bed.state).toBe("paused");
  const headers = { authorization: `bearer ${token}`, host: "grid_wave:8080" };
  expect((await ask("GET", "/api/ready", { headers })).status).toBe(200);
});

test("the WebSocket takes the token as a header or a subprotocol, and never echoes it", async () => {
  const { watch } = await serve({ token });
  expect((await watch()).status).toBe(401);
  expect((await watch([], {}, `?token=${token}`)).status).toBe(401);
  expect((await watch(["gridwave", asProtocol("wrong")])).status).toBe(401);
  expect((await watch([], { headers: { authorization: `Bearer ${token}` } })).status).toBe(101);
  expect((await watch([asProtocol(token), "gridwave"])).socket.protocol).toBe("gridwave");
});

test.each([
  { origin: "http://other.example" },
  { origin: "null" },
  { origin: "http://127.0.0.1:1" },
  { "sec-fetch-site": "cross-site" },
  { "sec-fetch-site": "same-site" },
  { host: "rebound.example", origin: "http://rebound.example", "sec-fetch-site": "same-origin" },
  { host: "127.0.0.1.rebound.example" },
])("a page that sends %j can neither read nor command", async (headers) => {
  const { bed, ask, watch } = await serve();
  for (const { method, path } of [...ROUTES, { method: "OPTIONS", path: "/api/events" }]) {
    const reply = await ask(method, path, { headers });
    expect(reply.status).toBe(403);
    expect(Object.keys(reply.headers).join()).not.toContain("access-control");
  }
  expect((await watch([], { headers })).status).toBe(403);
  expect(bed.state).toBe("paused");
});

test("the server's own page is let in", async () => {
  const { server, ask, watch } = await serve();
  const headers = { origin: server.url, "sec-fetch-site": "same-origin" };
  expect((await ask("POST", "/api/start", { headers })).status).toBe(200);
  expect((await watch([], { headers })).status).toBe(101);
});
