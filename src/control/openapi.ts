import { z } from "zod";
import { LIVE_PROTOCOL, TOKEN_PROTOCOL } from "./access.js";
import { LIMITS } from "./limits.js";
import { SCHEMAS, type SchemaName } from "./schemas.js";

/** Of the API, not of the package. */
const API_VERSION = "1";

/** What a status means, and its body. From 400 up the body is an `Error` unless told. */
type Reply = [description: string, body?: SchemaName | "text" | "object"];

export interface Operation {
  id: string;
  method: "GET" | "POST";
  /** As OpenAPI writes it: /api/devices/{id}. */
  path: string;
  summary: string;
  body?: { schema: SchemaName; example: object };
  replies: Record<number, Reply>;
}

const ON_EVERY_ROUTE: Operation["replies"] = {
  400: ["The request is wrong."],
  401: ["The token is missing or wrong."],
  403: ["The request came from another origin, or by a name that is not allowed."],
  500: ["The run failed."],
  503: ["The server is closing."],
};
const ON_EVERY_POST: Operation["replies"] = { 413: [`The body is over ${LIMITS.bodyBytes} bytes.`] };

const uriOf = (name: string): string => `#/components/schemas/${name}`;

function contentOf(body: NonNullable<Reply[1]>, example?: object): object {
  if (body === "text") return { "text/plain": { schema: { type: "string" } } };
  return { "application/json": { schema: body === "object" ? { type: "object" } : { $ref: uriOf(body) }, example } };
}

function describe({ id, method, path, summary, body, replies }: Operation): object {
  const all = Object.entries({ ...ON_EVERY_ROUTE, ...(method === "POST" && ON_EVERY_POST), ...replies });
  return {
    operationId: id,
    summary,
    parameters: [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    })),
    requestBody: body && { required: true, content: contentOf(body.schema, body.example) },
    responses: Object.fromEntries(
      all.map(([status, [description, schema = Number(status) >= 400 ? "Error" : undefined]]) => [
        status,
        { description, content: schema && contentOf(schema) },
      ]),
    ),
  };
}

function componentSchemas(): object {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(SCHEMAS)) registry.add(schema, { id });
  const { schemas } = z.toJSONSchema(registry, { io: "input", uri: uriOf });
  // JSON Schema allows no fragment in an $id, and the document sets the dialect.
  return Object.fromEntries(Object.entries(schemas).map(([name, { $id, $schema, ...schema }]) => [name, schema]));
}

export function openApiDocument(operations: readonly Operation[]): object {
  const paths: Record<string, object> = {};
  for (const operation of operations) {
    paths[operation.path] = { ...paths[operation.path], [operation.method.toLowerCase()]: describe(operation) };
  }
  const description =
    "Needed on every route if the run has a token. A browser's WebSocket offers the subprotocols " +
    `${LIVE_PROTOCOL} and ${TOKEN_PROTOCOL}TOKEN instead, with TOKEN in unpadded base64url.`;
  return {
    openapi: "3.1.0",
    info: { title: "gridwave control API", version: API_VERSION, description: "Watches and commands one live run." },
    servers: [{ url: "/" }],
    security: [{ token: [] }, {}],
    paths,
    components: {
      schemas: componentSchemas(),
      securitySchemes: { token: { type: "http", scheme: "bearer", description } },
    },
  };
}
