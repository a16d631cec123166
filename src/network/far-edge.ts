/** How a device's real connections are ended: after a goodbye, with a bare FIN, or with a reset. */
export type Parting = "farewell" | "close" | "reset";

/** What a port that stands for a device does with callers: accept them, stop listening, or reset them. */
export type Door = "open" | "refuse" | "reset";
