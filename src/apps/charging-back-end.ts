import { DecodeError } from "../kernel/errors.js";
import { isoTime } from "../kernel/time.js";
import { decodeOcpp, encodeOcpp, type Payload } from "../protocols/ocpp/messages.js";
import type { App, AppContext } from "./app.js";

const HEARTBEAT_SECONDS = 300;
const ACCEPTED = { idTagInfo: { status: "Accepted" } };

/** An OCPP 1.6 central system that accepts every charger and every driver, and records what they say. */
export class ChargingBackEnd implements App {
  private lastTransactionId = 0;
  private readonly latestStarts = new Map<number, { request: string; transactionId: number }>();
  /** For each action: the fields that it must have, and its answer. */
  private readonly actions = new Map<string, { needs: string[]; answer(charger: number, request: Payload): Payload }>(
    Object.entries({
      BootNotification: {
        needs: ["chargePointVendor", "chargePointModel"],
        answer: () => ({ status: "Accepted", currentTime: this.time(), interval: HEARTBEAT_SECONDS }),
      },
      Heartbeat: { needs: [], answer: () => ({ currentTime: this.time() }) },
      StatusNotification: { needs: ["connectorId", "errorCode", "status"], answer: () => ({}) },
      Authorize: { needs: ["idTag"], answer: () => ACCEPTED },
      StartTransaction: {
        needs: ["connectorId", "idTag", "meterStart", "timestamp"],
        answer: (charger: number, request: Payload) => ({
          ...ACCEPTED,
          transactionId: this.transactionIdFor(charger, request),
        }),
      },
      MeterValues: { needs: ["connectorId", "meterValue"], answer: () => ({}) },
      StopTransaction: { needs: ["transactionId", "meterStop", "timestamp"], answer: () => ACCEPTED },
    }),
  );

  constructor(private readonly context: AppContext) {}

  receive(sender: number | undefined, bytes: Buffer): Buffer {
    const message = decodeOcpp(bytes);
    if (message.type !== "call" || sender === undefined)
      throw new DecodeError("OCPP answer matches no outstanding call");
    const { id, action, payload } = message;
    const handler = this.actions.get(action);
    const missing = handler?.needs.find((field) => payload[field] === undefined);
    this.context.count(true);
    if (!handler) return encodeOcpp({ type: "error", id, code: "NotImplemented", description: "" });
    if (missing) return encodeOcpp({ type: "error", id, code: "ProtocolError", description: `${missing} is missing` });

    const answer = handler.answer(sender, payload);
    const detail = action === "StartTransaction" ? { ...payload, transactionId: answer.transactionId } : payload;
    if (action !== "Heartbeat") this.context.recorder.event(sender, this.context.now(), action, detail);
    return encodeOcpp({ type: "result", id, payload: answer });
  }

  /** A charger that missed the answer asks again, and must not get a second transaction. */
  private transactionIdFor(charger: number, { connectorId, meterStart, timestamp }: Payload): number {
    const request = JSON.stringify([connectorId, meterStart, timestamp]);
    const latest = this.latestStarts.get(charger);
    const transactionId = latest?.request === request ? latest.transactionId : ++this.lastTransactionId;
    this.latestStarts.set(charger, { request, transactionId });
    return transactionId;
  }

  private time(): string {
    return isoTime(this.context.now());
  }
}
