// The line between the engine and whatever lies beyond the modelled network: sockets in `run`, memory in `simulate`.
// Fleets and devices are indexes. Inputs are plain data, and all enter the engine through one door.

/** Names a forwarded publish, so that its acknowledgement can find the device again. */
export interface Receipt {
  device: number;
  serial: number;
  packetId: number;
}

export interface Publication {
  fleet: number;
  device: number;
  topic: string;
  payload: Buffer;
  qos: 0 | 1;
  retain: boolean;
  /** Present when a device waits for the broker's acknowledgement. */
  receipt: Receipt | undefined;
}

/** What the engine asks of the outside. None of these may call back into the engine. */
export interface Outside {
  /** A modelled SYN has arrived: open a real connection for it. */
  dial(connection: number, fleet: number, device: number): void;
  write(connection: number, bytes: Buffer): void;
  /** Sends a FIN. The connection is finished with once the peer has ended too. */
  end(connection: number): void;
  reset(connection: number): void;
  /** Stops or resumes reading from the peer. */
  setReading(connection: number, isReading: boolean): void;
  sendDatagram(fleet: number, payload: Buffer): void;
  publish(publication: Publication): void;
  /** A peer sent bytes that could not be read, or refused a device. */
  complain(fleet: number, device: number | undefined, problem: string): void;
}

export type ConnectionInput =
  | { type: "connected" | "ended" | "failed" | "congested" | "drained"; connection: number }
  | { type: "data"; connection: number; bytes: Buffer };

export type BridgeInput =
  /** The broker has the message, or else the gateway could not keep it. */
  | { type: "published" | "not-published"; fleet: number; receipt: Receipt }
  | { type: "command"; fleet: number; device: number; payload: Buffer };

export type Input = ConnectionInput | BridgeInput | { type: "datagram"; fleet: number; payload: Buffer };
