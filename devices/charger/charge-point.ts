import { DecodeError, type Device, isoTime, type Micros, SECOND } from "../../src/device/index.js";
import { decodeOcpp, encodeOcpp, isPayload, type Payload } from "../../src/protocols/ocpp/messages.js";
import { type Call, CallQueue } from "./call-queue.js";
import { Connector } from "./connector.js";
import type { ChargerOptions } from "./options.js";

export const TIMER = { call: 0, heartbeat: 1, sample: 2, full: 3, car: 4 } as const;
/** Assumptions: OCPP leaves these to the charger. */
const CALL_TIMEOUT: Micros = 30 * SECOND;
const FALLBACK_INTERVAL: Micros = 60 * SECOND;
const CONNECTOR_ID = 1;
/** What a transaction is called when the server never gave it an id. */
const NO_TRANSACTION_ID = -1;
/** The calls that OCPP 1.6 lets a server make. */
const SERVER_ACTIONS = new Set(
  `CancelReservation ChangeAvailability ChangeConfiguration ClearCache ClearChargingProfile DataTransfer GetCompositeSchedule
   GetConfiguration GetDiagnostics GetLocalListVersion RemoteStartTransaction RemoteStopTransaction ReserveNow Reset
   SendLocalList SetChargingProfile TriggerMessage UnlockConnector UpdateFirmware`.split(/\s+/),
);

type Status = "Available" | "Preparing" | "Charging" | "SuspendedEV" | "Finishing";

const isAccepted = (result: Payload | undefined): boolean =>
  isPayload(result?.idTagInfo) && result.idTagInfo.status === "Accepted";

/** One OCPP 1.6 charge point with one connector. */
export class ChargePoint {
  readonly connector: Connector;
  readonly calls = new CallQueue();
  status: Status = "Available";
  private transaction: { id: number } | undefined;
  private isOnline = false;
  /** Whether the server has accepted this boot. Until then nothing else may be sent. */
  private isRegistered = false;
  private heartbeatEvery: Micros = FALLBACK_INTERVAL;
  /** Tells the answer to this car's authorisation from that to an earlier car's. */
  private visits = 0;

  constructor(private readonly device: Device<ChargerOptions, unknown>) {
    // Assumption: the meter shows up to 20 MWh at the start.
    this.connector = new Connector(device.options, device.random.below(20e6));
  }

  private get idTag(): string {
    return `EV${this.device.index + 1}`;
  }

  connected(): void {
    this.isOnline = true;
    if (this.isRegistered) this.announce();
    else this.boot();
    this.sendNext();
  }

  disconnected(): void {
    this.isOnline = false;
    this.calls.disconnect();
    this.device.clearTimer(TIMER.call);
    this.device.clearTimer(TIMER.heartbeat);
    if (this.status === "Preparing") this.startTransaction();
  }

  plugIn(): void {
    if (this.connector.hasCar) return;
    this.connector.plugIn();
    this.welcomeCar();
  }

  unplug(): void {
    if (!this.connector.hasCar) return;
    this.stopTransaction("EVDisconnected");
    this.connector.unplug(this.device.now);
    this.setStatus("Available");
  }

  stopped(reason: "PowerLoss" | "Reboot"): void {
    this.isOnline = this.isRegistered = false;
    this.stopTransaction(reason);
    this.status = "Available";
  }

  welcomeCar(): void {
    if (!this.connector.hasCar || !this.device.hasSupply) return;
    const visit = ++this.visits;
    this.setStatus("Preparing");
    // With no server to ask, the driver is trusted, as under AllowOfflineTxForUnknownId.
    if (!this.isOnline || !this.isRegistered) this.startTransaction();
    else {
      const answered = (result: Payload | undefined): void => {
        if (visit !== this.visits || this.status !== "Preparing") return;
        if (result === undefined || isAccepted(result)) this.startTransaction();
        else {
          this.device.refused("the server did not authorise a driver");
          this.setStatus("Finishing");
        }
      };
      this.call({ action: "Authorize", payload: () => ({ idTag: this.idTag }), answered });
    }
  }

  timeOut(timer: number): void {
    if (timer === TIMER.sample) this.sample();
    else if (timer === TIMER.full) {
      this.connector.switch(this.device.now, false);
      this.setStatus("SuspendedEV");
    } else if (timer === TIMER.call) {
      this.device.count("callsTimedOut");
      this.calls.fail();
      // Trying again into a stalled stream would only queue up duplicates, and use up the call's attempts.
      this.device.reconnect();
    } else if (this.isRegistered) {
      this.call({ action: "Heartbeat", payload: () => ({}) });
      this.device.setTimer(TIMER.heartbeat, this.device.now + this.heartbeatEvery);
    } else this.boot();
    this.sendNext();
  }

  receive(bytes: Buffer): void {
    const message = decodeOcpp(bytes);
    if (message.type === "call") {
      const code = SERVER_ACTIONS.has(message.action) ? "NotSupported" : "NotImplemented";
      this.device.send("ocpp", encodeOcpp({ type: "error", id: message.id, code, description: "" }), {
        role: "notice",
      });
      return;
    }
    if (!this.calls.answer(message)) throw new DecodeError("OCPP answer matches no outstanding call");
    if (message.type === "error") this.device.count("callErrors");
    if (!this.calls.isBusy) this.device.clearTimer(TIMER.call);
    this.sendNext();
  }

  private boot(): void {
    const answered = (result: Payload | undefined): void => {
      const seconds = result?.interval;
      this.heartbeatEvery = typeof seconds === "number" && seconds >= 1 ? seconds * SECOND : FALLBACK_INTERVAL;
      this.isRegistered = result?.status === "Accepted";
      if (result?.status === "Rejected") this.device.refused("the server rejected the BootNotification");
      // Short of acceptance, the interval says when to try again.
      if (this.isRegistered) this.announce();
      else this.device.setTimer(TIMER.heartbeat, this.device.now + this.heartbeatEvery);
    };
    const payload = (): Payload => ({ chargePointVendor: "gridwave", chargePointModel: "virtual" });
    this.calls.pushFront({ action: "BootNotification", payload, answered });
  }

  private announce(): void {
    this.calls.push(this.statusCall(0, "Available"));
    this.calls.push(this.statusCall(CONNECTOR_ID, this.status));
    this.device.setTimer(TIMER.heartbeat, this.device.now + this.heartbeatEvery);
  }

  private setStatus(status: Status): void {
    if (status === this.status) return;
    this.status = status;
    if (this.isOnline && this.isRegistered) this.call(this.statusCall(CONNECTOR_ID, status));
  }

  private statusCall(connectorId: number, status: Status): Call {
    const payload = { connectorId, errorCode: "NoError", status, timestamp: isoTime(this.device.clock) };
    return { action: "StatusNotification", payload: () => payload };
  }

  private startTransaction(): void {
    const { now, options } = this.device;
    const transaction = { id: NO_TRANSACTION_ID };
    const meterStart = this.connector.registerWhAt(now);
    const payload = { connectorId: CONNECTOR_ID, idTag: this.idTag, meterStart, timestamp: isoTime(this.device.clock) };
    const answered = (result: Payload | undefined): void => {
      if (Number.isInteger(result?.transactionId)) transaction.id = result?.transactionId as number;
      if (result !== undefined && !isAccepted(result) && this.transaction === transaction)
        this.stopTransaction("DeAuthorized");
    };
    this.transaction = transaction;
    this.connector.switch(now, true);
    this.device.count("transactions");
    this.device.setTimer(TIMER.sample, now + options.sampleEvery);
    this.device.setTimer(TIMER.full, this.connector.fullAt);
    this.call({ action: "StartTransaction", payload: () => payload, isTransactional: true, answered });
    this.setStatus("Charging");
  }

  private sample(): void {
    const { now, options } = this.device;
    const context = "Sample.Periodic";
    const sampledValue = [
      {
        value: String(this.connector.registerWhAt(now)),
        context,
        measurand: "Energy.Active.Import.Register",
        unit: "Wh",
      },
      { value: String(this.connector.powerW), context, measurand: "Power.Active.Import", unit: "W" },
    ];
    this.callInTransaction("MeterValues", {
      connectorId: CONNECTOR_ID,
      meterValue: [{ timestamp: isoTime(this.device.clock), sampledValue }],
    });
    this.device.setTimer(TIMER.sample, now + options.sampleEvery);
  }

  private stopTransaction(reason: string): void {
    if (!this.transaction) return;
    const { now, clock } = this.device;
    this.connector.switch(now, false);
    this.device.clearTimer(TIMER.sample);
    this.device.clearTimer(TIMER.full);
    const meterStop = this.connector.registerWhAt(now);
    this.callInTransaction("StopTransaction", { idTag: this.idTag, meterStop, timestamp: isoTime(clock), reason });
    this.transaction = undefined;
    this.setStatus("Finishing");
  }

  private callInTransaction(action: string, payload: Payload): void {
    const { transaction } = this;
    this.call({ action, payload: () => ({ transactionId: transaction?.id, ...payload }), isTransactional: true });
  }

  private call(call: Call): void {
    if (this.calls.push(call)) this.device.count("callsOverwritten");
    this.sendNext();
  }

  private sendNext(): void {
    const bytes = this.calls.next(
      ({ action }) => this.isOnline && (this.isRegistered || action === "BootNotification"),
    );
    if (!bytes) return;
    this.device.send("ocpp", bytes);
    this.device.setTimer(TIMER.call, this.device.now + CALL_TIMEOUT);
  }
}
