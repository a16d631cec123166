/** docs/api.md states each of these. */
export const LIMITS = {
  /** A request's body, or a WebSocket message. Room for an event that lists tens of thousands of ids. */
  bodyBytes: 2 ** 20,
  jsonDepth: 32,
  tokenCharacters: 1024,
  connections: 256,
  /** For a request to arrive. Its reply may take any time. */
  requestMs: 30_000,
  waits: 64,
  liveClients: 32,
  commandsPerLiveClient: 64,
  /** A live client with more than this unsent is cut. */
  liveBacklogBytes: 4 * 2 ** 20,
  /** On closing: for the run to answer what it has been asked, and then for clients to take the answers. */
  answerMs: 30_000,
  drainMs: 2000,
} as const;
