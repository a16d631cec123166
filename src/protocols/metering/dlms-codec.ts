import { DecodeError } from "../../kernel/errors.js";
import { type EpochMicros, SECOND } from "../../kernel/time.js";
import type { TimeZone } from "../../kernel/time-zone.js";
import { ByteWriter } from "../bytes.js";
import {
  APDU_TAG,
  decodeApdu,
  encodeGetRequest,
  NORMAL,
  OBJECT_UNDEFINED,
  type Obis,
  obis,
  obisIn,
  writeObis,
} from "../dlms/apdu.js";
import { type Data, TAG, writeOctets, writeU64 } from "../dlms/axdr.js";
import { DATE_TIME_BYTES, decodeDateTime, writeDateTime } from "../dlms/date-time.js";
import { unwrap, WPORT, wrap } from "../dlms/wrapper.js";
import type {
  IntervalReading,
  MeterCodec,
  MeterEvent,
  MeterEventName,
  MeterPresent,
  MeterReport,
  Quality,
} from "./reports.js";

const SERIAL = obis(0, 0, 96, 1, 0);
const CLOCK = obis(0, 0, 1, 0, 0);
const STATUS = obis(0, 0, 96, 10, 1);
const EVENT_CODE = obis(0, 0, 96, 11, 0);
const PERIOD = obis(1, 0, 0, 8, 4);
const IMPORT_REGISTER = obis(1, 0, 1, 8, 0);
const IMPORT_INTERVAL = obis(1, 0, 1, 29, 0);

const CLASS = { data: 1, register: 3, clock: 8 };
const ATTRIBUTE = { value: 2, scalerAndUnit: 3 };
const MILLIWATT_HOURS = { scaler: -3, unit: 30 };
const CENTISECONDS = { scaler: -2, unit: 7 };
/** The profile status bits "data not valid" and "power down". */
const STATUS_BITS: Record<Quality, number> = { actual: 0, missing: 0x04, "power-down": 0x80 };
/** As in the Dutch smart meter requirements. */
const EVENT_CODES: Record<MeterEventName, number> = { "power-up": 2, "last-gasp": 99 };
/** High priority, confirmed. The low four bits number the request. */
const INVOKE_FLAGS = 0xc0;

const writer = new ByteWriter();

function beginEntry(code: Obis, members: number): ByteWriter {
  return writeObis(writer.u8(TAG.structure).u8(members).u8(TAG.octets).u8(6), code);
}

function writeScalerAndUnit({ scaler, unit }: typeof MILLIWATT_HOURS): void {
  writer.u8(TAG.structure).u8(2).u8(TAG.i8).u8(scaler).u8(TAG.enum).u8(unit);
}

/** The entry for an OBIS code: the code, the value, and for a register its scaler and unit. */
function entryIn(body: Data[], code: Obis): Data[] | undefined {
  for (const entry of body) if (Array.isArray(entry) && obisIn(entry[0]) === code) return entry;
  return undefined;
}

function numberIn(body: Data[], code: Obis, name: string, inScaler = 0): number {
  const entry = entryIn(body, code);
  const value = entry?.[1];
  if (typeof value !== "number") throw new DecodeError(`DLMS notification lacks its ${name}`);
  const scaler = Array.isArray(entry?.[2]) ? entry[2][0] : 0;
  return scaler === inScaler || typeof scaler !== "number" ? value : Math.round(value * 10 ** (scaler - inScaler));
}

function decodePush(body: Data): IntervalReading | MeterEvent {
  const entries = Array.isArray(body) ? body : [];
  const serial = entryIn(entries, SERIAL)?.[1];
  const clock = entryIn(entries, CLOCK)?.[1];
  const time = clock instanceof Buffer ? decodeDateTime(clock) : undefined;
  if (!(serial instanceof Buffer) || time === undefined)
    throw new DecodeError("DLMS notification lacks its serial number or clock");
  const id = serial.toString();
  if (entries.length < 6) {
    const code = numberIn(entries, EVENT_CODE, "event code");
    const event = (Object.keys(EVENT_CODES) as MeterEventName[]).find((name) => EVENT_CODES[name] === code);
    if (!event) throw new DecodeError(`DLMS notification has the unknown event code ${code}`);
    return { type: "event", id, at: time, event };
  }
  const status = numberIn(entries, STATUS, "status");
  return {
    type: "reading",
    id,
    start: time - (numberIn(entries, PERIOD, "period", CENTISECONDS.scaler) * SECOND) / 100,
    end: time,
    registerMilliWh: numberIn(entries, IMPORT_REGISTER, "register", MILLIWATT_HOURS.scaler),
    intervalMilliWh: numberIn(entries, IMPORT_INTERVAL, "interval energy", MILLIWATT_HOURS.scaler),
    quality: status & STATUS_BITS["power-down"] ? "power-down" : status & STATUS_BITS.missing ? "missing" : "actual",
  };
}

/** Data-notifications in which each value stands beside its OBIS code, so that they can be read with no object list. */
export class DlmsMeterCodec implements MeterCodec {
  constructor(
    private readonly zone: TimeZone,
    /** On UDP each APDU has the wrapper's header before it. */
    private readonly isWrapped: boolean,
  ) {}

  encodePush(report: IntervalReading | MeterEvent, sequence: number): Buffer {
    // The top byte of the invoke id holds flags. The notification has no time of its own: its clock entry has it.
    writer.u8(APDU_TAG.notification).u32(sequence & 0xffffff);
    writer.u8(0).u8(TAG.structure);
    writer.u8(report.type === "reading" ? 6 : 3);
    writeOctets(beginEntry(SERIAL, 2), Buffer.from(report.id));
    beginEntry(CLOCK, 2);
    this.writeClock(report.type === "reading" ? report.end : report.at);
    if (report.type === "event") beginEntry(EVENT_CODE, 2).u8(TAG.u8).u8(EVENT_CODES[report.event]);
    else {
      beginEntry(STATUS, 2).u8(TAG.u8).u8(STATUS_BITS[report.quality]);
      beginEntry(PERIOD, 3).u8(TAG.u32);
      writer.u32(((report.end - report.start) * 100) / SECOND);
      writeScalerAndUnit(CENTISECONDS);
      writeU64(beginEntry(IMPORT_REGISTER, 3), report.registerMilliWh);
      writeScalerAndUnit(MILLIWATT_HOURS);
      writeU64(beginEntry(IMPORT_INTERVAL, 3), report.intervalMilliWh);
      writeScalerAndUnit(MILLIWATT_HOURS);
    }
    const apdu = writer.take();
    return this.isWrapped ? wrap({ source: WPORT.meter, destination: WPORT.preEstablishedClient, apdu }) : apdu;
  }

  decodeReport(payload: Buffer): MeterReport {
    const apdu = decodeApdu(this.isWrapped ? unwrap(payload).apdu : payload);
    if (apdu.type === "notification") return decodePush(apdu.body);
    if (apdu.type === "get-response" && "data" in apdu.result && typeof apdu.result.data === "number") {
      return { type: "register", registerMilliWh: apdu.result.data };
    }
    throw new DecodeError(`DLMS ${apdu.type} is neither a push nor a register's value`);
  }

  encodeReadRequest(sequence: number): Buffer {
    const register = { classId: CLASS.register, code: IMPORT_REGISTER, attribute: ATTRIBUTE.value };
    return encodeGetRequest(INVOKE_FLAGS | (sequence & 0x0f), register);
  }

  answer(request: Buffer, { id, now, registerMilliWh }: MeterPresent): Buffer {
    const apdu = decodeApdu(request);
    if (apdu.type !== "get-request") throw new DecodeError(`a meter cannot answer a DLMS ${apdu.type}`);
    const asksFor = (classId: number, code: Obis, attribute: number): boolean =>
      apdu.classId === classId && apdu.code === code && apdu.attribute === attribute;
    writer.u8(APDU_TAG.getResponse).u8(NORMAL).u8(apdu.invokeId);
    if (asksFor(CLASS.register, IMPORT_REGISTER, ATTRIBUTE.value)) writeU64(writer.u8(0), registerMilliWh);
    else if (asksFor(CLASS.data, SERIAL, ATTRIBUTE.value)) writeOctets(writer.u8(0), Buffer.from(id));
    else if (asksFor(CLASS.register, IMPORT_REGISTER, ATTRIBUTE.scalerAndUnit)) {
      writer.u8(0);
      writeScalerAndUnit(MILLIWATT_HOURS);
    } else if (asksFor(CLASS.clock, CLOCK, ATTRIBUTE.value)) {
      writer.u8(0);
      this.writeClock(now);
    } else writer.u8(1).u8(OBJECT_UNDEFINED);
    return writer.take();
  }

  private writeClock(time: EpochMicros): void {
    writeDateTime(writer.u8(TAG.octets).u8(DATE_TIME_BYTES), time, this.zone);
  }
}
