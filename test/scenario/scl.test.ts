import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkOptions } from "../../devices/relay/checks.js";
import { InputError } from "../../src/kernel/errors.js";
import { plainValue } from "../../src/protocols/goose/data.js";
import { decodeGoose } from "../../src/protocols/goose/frame.js";
import { parseScl, readScl } from "../../src/scenario/scl/scl.js";
import { scratch } from "../support/files.js";
import { needs, sample } from "../support/needs.js";
import { relayBench } from "../support/relays.js";
import { capture, faults, fields } from "../support/tshark.js";

const withSamples = needs({ samples: ["scl"] });
const withTshark = needs({ programs: ["tshark", "text2pcap"], samples: ["scl"] });

function load(name) {
  const warnings = [];
  const scl = sample(`scl/${name}`);
  return { substation: { ...readScl(scl, (warning) => warnings.push(warning)), scl }, warnings };
}

/** Trips every relay. Gives tshark's reading of each block's first frame of that, and who hears whom. */
function tripped(substation) {
  const sim = relayBench({ scl: substation.scl }, { events: [{ at: "10s", do: "trip" }] });
  sim.runFor("10005ms");
  const file = capture(sim.payloads(), "ethernet");
  const names = ["goose.gocbRef", "goose.appid", "eth.dst", "vlan.id", "vlan.priority", "goose.confRev"];
  const values = ["goose.numDatSetEntries", "goose.timeAllowedtoLive", "goose.boolean", "goose.bit_string"];
  const rows = fields(file, "goose.goosePdu_element", ...names, ...values, "goose.sqNum");
  expect([faults(file), rows.length, sim.complaints]).toEqual(["", sim.heard.length, []]);
  const firsts = new Map(rows.filter((row) => row.pop() === "0").map((row) => [row[0], row.join(" ")]));
  const hears = substation.relays.map(({ name }, index) => [
    name,
    ...sim.fleet.describe(index).subscriptions.map(({ gocbRef }) => gocbRef.slice(0, 4)),
  ]);
  return {
    sim,
    frames: [...firsts.values()].sort(),
    hears: hears.map(([name, ...from]) => [name, ...from.sort()].join(" ")),
  };
}

withTshark("a vendor's CID gives its one relay, among five clients", () => {
  const { substation, warnings } = load("BLG065J1M102Q07A1.cid");
  const { frames, hears } = tripped(substation);
  expect([hears, warnings]).toEqual([["BLG065J1M102Q07A1"], []]);
  expect(frames).toEqual([
    `BLG065J1M102Q07A1LD0/LLN0$GO$gcbGOOSE_INC1_to_ATS 0x0004 01:0c:cd:01:00:03 0 4 1 16 12 1,0,0,0,0,0,0,0 ${Array(8).fill("0000")}`,
  ]);
  const [block] = substation.relays[0].blocks;
  expect(block).toMatchObject({ minTime: 4000, heartbeat: 10_000_000 });
  expect(block.dataSet.slice(0, 2).map(({ type }) => type)).toEqual(["quality", "boolean"]);
});

withTshark("blocks without an address get one of their own, and those without a data set are left out", () => {
  const { substation, warnings } = load("MessageBindingGOOSE2007B4.scd");
  const { frames, hears } = tripped(substation);
  expect(frames).toEqual([
    "IED1CircuitBreaker_CB1/LLN0$GO$GCB 0x0010 01:0c:cd:01:00:10 5 4 1 5 12  40,0000,80,80,0000",
    "IED2CBSW/LLN0$GO$GCB 0x0001 01:0c:cd:01:00:01   1 3 2000  80,0000,0000",
    "IED4CircuitBreaker_CB1/LLN0$GO$GCB 0x0002 01:0c:cd:01:00:02   1 5 12  40,0000,80,80,0000",
  ]);
  expect(hears).toEqual(["IED1 IED2", "IED2 IED1 IED4", "IED4 IED2"]);
  expect(warnings.map((warning) => warning.replace(/^.*\.scd:/, ""))).toEqual([
    "119: IED1CircuitBreaker_CB1/LLN0$GO$GCB2 has no data set, so it is not published",
    "222: IED2CBSW/LLN0$GO$GCB has no address, so it is sent to 01-0C-CD-01-00-01 with APPID 0x0001",
    "208: IED2 publishes no trip signal, breaker position or boolean, so trip changes nothing",
    expect.stringMatching(/^362: IED4.* has no address/),
    expect.stringMatching(/^365: IED4.* has no data set/),
  ]);
});

withTshark("a breaker and its overcurrent relay hear each other, though their inputs misname the blocks", () => {
  const { substation, warnings } = load("open_substation.scd");
  const { sim, frames, hears } = tripped(substation);
  expect(frames).toEqual([
    "IED1_XCBRGenericIO/LLN0$GO$gcbEvents 0x1000 01:0c:cd:01:00:01 1 4 2 1 12  40",
    "IED2_PTOCGenericIO/LLN0$GO$gcbEvents 0x1002 01:0c:cd:01:00:02 1 4 2 2 12 0,1 ",
  ]);
  expect([hears, sim.fleet.counters]).toEqual([["IED1_XCBR IED2", "IED2_PTOC IED1"], { tripsReceived: 2 }]);
  expect(sim.events.slice(2)).toMatchObject([0, 1].map((device) => ({ device, kind: "trip" })));
  expect(warnings[0]).toMatch("IED2_PTOC has no block GoCB");
});

withSamples("a file with no GOOSE says so", () => {
  expect(() => load("sample-model.icd")).toThrow(/sample-model\.icd: holds no GOOSE: its IED, ied1, has no GSEControl/);
});

const BAY = `<?xml version="1.0"?>
<SCL xmlns="http://www.iec.ch/61850/2003/SCL" xmlns:v="urn:vendor">
<Communication><SubNetwork><ConnectedAP iedName="P1"><GSE ldInst="LD" cbName="A"><Address>
  <P type="APPID">00ff</P><P type="MAC-Address">01-0C-CD-01-00-01</P><P type="VLAN-ID">01A</P></Address>
  <MinTime multiplier="m">2</MinTime><MaxTime>500</MaxTime></GSE></ConnectedAP></SubNetwork></Communication>
<v:IED name="Theirs"/>
<IED name="Hmi"><AccessPoint><LN lnClass="IHMI"><Inputs>
  <ExtRef iedName="P1" ldInst="LD" lnClass="PTRC" lnInst="1" doName="Tr" daName="general"/>
</Inputs></LN></AccessPoint></IED>
<IED name="P1"><AccessPoint><Server><LDevice inst="LD" ldName="Bay1"><LN0 lnClass="LLN0">
  <DataSet name="S">
    <FCDA ldInst="LD" lnClass="PTRC" lnInst="1" doName="Tr" fc="ST"/>
    <FCDA ldInst="LD" lnClass="PTRC" lnInst="1" doName="Har.phsA" daName="mag" fc="MX"/>
    <FCDA ldInst="LD" lnClass="PTRC" lnInst="1" doName="Har.phsA" daName="mag(1).f" fc="MX" ix="1"/>
    <FCDA ldInst="LD" lnClass="PTRC" lnInst="1" doName="Tr" daName="d" fc="DC"/>
  </DataSet>
  <GSEControl name="A" datSet="S" confRev="7" appID="a&amp;b&#x21;"/><GSEControl name="B" datSet="S" confRev="1"/>
</LN0><LN lnClass="PTRC" inst="1" lnType="Trip">
  <DOI name="Tr"><DAI name="dir"><Val>backward</Val></DAI><DAI name="d"><Val>Süd &amp;lt; <![CDATA[&amp;]]></Val></DAI></DOI>
  <DOI name="Har"><SDI name="phsA"><SDI name="mag" ix="1"><DAI name="f"><Val>2.5</Val></DAI></SDI></SDI></DOI>
</LN></LDevice></Server></AccessPoint></IED>
<DataTypeTemplates>
  <LNodeType id="Trip"><DO name="Tr" type="Act"/><DO name="Har" type="Wye"/></LNodeType>
  <DOType id="Act"><DA name="general" fc="ST" bType="BOOLEAN"/><DA name="dir" fc="ST" bType="Enum" type="Dir"/>
    <DA name="d" fc="DC" bType="Unicode255"/><DA name="q" fc="ST" bType="Quality"/><DA name="t" fc="ST" bType="Timestamp"/></DOType>
  <DOType id="Wye"><SDO name="phsA" type="Mv"/></DOType>
  <DOType id="Mv"><DA name="mag" fc="MX" bType="Struct" type="Analogue" count="2"/></DOType>
  <DAType id="Analogue"><BDA name="f" bType="FLOAT32"><Val>1</Val></BDA></DAType>
  <EnumType id="Dir"><EnumVal ord="0">unknown</EnumVal><EnumVal ord="2">backward</EnumVal></EnumType>
</DataTypeTemplates></SCL>`;
const parse = (text) => parseScl(text, "bay.scd", () => {});

test("structures, arrays, enums and first values come from the templates and the instance", () => {
  const substation = parse(BAY);
  expect(substation.relays).toMatchObject([
    { name: "Hmi", blocks: [] },
    {
      name: "P1",
      blocks: [
        { gocbRef: "Bay1/LLN0$GO$A", goId: "a&b!", appId: 255, vlan: { id: 26, priority: 4 }, subscribers: [0] },
        { gocbRef: "Bay1/LLN0$GO$B", appId: 2, destination: "01-0C-CD-01-00-02", subscribers: [] },
      ],
    },
  ]);
  const sim = relayBench({ scl: join(scratch({ "bay.scd": BAY }), "bay.scd") }, { events: [{ at: "1s", do: "trip" }] });
  expect(checkOptions(sim.fleet.optionsOf(0), { size: 2 })).toBeUndefined();
  sim.runFor("1003ms");
  expect(decodeGoose(sim.payloads().at(-1))).toMatchObject({ datSet: "Bay1/LLN0$S", confRev: 7, stNum: 2, sqNum: 1 });
  expect(decodeGoose(sim.payloads().at(-1)).allData.map(plainValue)).toEqual([
    [true, 2, "0000000000000", "2026-01-15T00:00:01.000000Z"],
    [[1], [2.5]],
    2.5,
    "Süd &lt; &amp;",
  ]);
  expect(sim.fleet.counters).toEqual({ tripsReceived: 1 });
});

test.each([
  ["a BOM and CRLF", Buffer.from(`\ufeff${BAY.replaceAll("\n", "\r\n")}`)],
  ["UTF-16", Buffer.from(`\ufeff${BAY}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(BAY, "utf16le").swap16()],
  ["Latin-1", Buffer.from(BAY, "latin1")],
  ["a prefix", BAY.replace(/<(\/?)(?=[A-Z])/g, "<$1scl:").replace("xmlns=", "xmlns:scl=")],
  ["no namespace", BAY.replace(/xmlns="[^"]*"/, "")],
  [
    "blank lines, comments and single quotes",
    `\n\n${BAY.replace("<SCL", "<!-- it's <new> --><SCL").replaceAll('"', "'")}`,
  ],
])("a file with %s reads the same", (_, bytes) => {
  const file = join(scratch(), "bay.scd");
  writeFileSync(file, bytes);
  expect(readScl(file, () => {})).toEqual(parse(BAY));
});

test("a heartbeat in seconds and an address used twice get warnings", () => {
  const [gse] = /<GSE .*<\/GSE>/s.exec(BAY);
  const twin = gse.replace('cbName="A"', 'cbName="B"').replace("<MaxTime>500", '<MaxTime multiplier="">1');
  const warnings = [];
  parseScl(BAY.replace(gse, gse + twin), "bay.scd", (warning) => warnings.push(warning));
  expect(warnings).toEqual([
    expect.stringContaining("GO$B has the address and APPID of Bay1/LLN0$GO$A"),
    expect.stringContaining("MaxTime is read as 1 ms. For 1 s, write 1000"),
  ]);
});

test("declared entities are never expanded", () => {
  const declared = `<!DOCTYPE SCL [<!ENTITY a "<x>boom"><!ENTITY b "&a;&a;"><!ENTITY c SYSTEM "bay.scd">]><SCL`;
  const text = BAY.replace("<SCL", declared).replace("a&amp;b&#x21;", "&b;&c;");
  expect(parse(text).relays[1].blocks[0].goId).toBe("&b;&c;");
});

test.each([
  [">00ff<", ">10000<", 'bay.scd:4: APPID is hexadecimal, from 0 to FFFF, got "10000"'],
  [">500<", ">soon<", "bay.scd:5: MaxTime is in milliseconds"],
  ['daName="d"', 'daName="genral"', /bay.scd:15: .*there is no "genral". Did you mean "general"/],
  ['fc="ST"/>', 'fc="SP"/>', 'bay.scd:12: the member LD/PTRC1.Tr has nothing with fc="SP"'],
  ['datSet="S"', 'datSet="T"', /bay.scd:17: .*names the data set "T", which is not there/],
  ['id="Dir"', 'id="Other"', 'bay.scd:24: DataTypeTemplates has no EnumType "Dir"'],
  ['bType="FLOAT32"', 'bType="Struct" type="Analogue"', "nests deeper than the limit of 16"],
  ['bType="FLOAT32"', 'bType="FLOAT32" count="99999999"', "gives no length up to 10000"],
  ["</LN0>", "", /bay.scd:21: is not well-formed XML/],
  ["</DataTypeTemplates></SCL>", "", "it ends before its elements do"],
  ["<v:IED", `${"<a>".repeat(200)}${"</a>".repeat(200)}<v:IED`, "nests deeper than the limit of 100"],
  [/SCL\b/g, "html", "is XML, but not SCL"],
  [/^/, "id,name\n", "is not XML"],
])("in place of %s, %#: the error names the place", (written, instead, message) => {
  expect(() => parse(BAY.replace(written, instead))).toThrow(message);
});

test("types that multiply are stopped", () => {
  const text = BAY.replace('count="2"', 'count="10000"').replace('bType="FLOAT32"', 'bType="FLOAT32" count="10000"');
  expect(() => parse(text)).toThrow("past the limit of 100000 members");
});

withSamples("a damaged file gives an InputError, or relays that can be checked", () => {
  const texts = [BAY, BAY, BAY, readFileSync(sample("scl/MessageBindingGOOSE2007B4.scd"), "utf8")];
  const options = relayBench({}).fleet.optionsOf(0);
  const word = fc.constantFrom(
    "",
    "-1",
    "1e99",
    "__proto__",
    "Struct",
    "Enum",
    "ST",
    "a.b(9)",
    "&#0;",
    "<",
    "é",
    "Act",
  );
  const outcomes = { read: 0, refused: 0 };
  fc.assert(
    fc.property(
      fc.constantFrom(...texts),
      fc.array(fc.tuple(fc.nat(), word), { minLength: 1, maxLength: 3 }),
      (text, edits) => {
        const tokens = text.split(/([\w.-]+)/);
        for (const [at, instead] of edits) tokens[(at % tokens.length) | 1] = instead;
        try {
          const substation = structuredClone(parse(tokens.join("")));
          checkOptions({ ...options, substation }, { size: substation.relays.length });
          outcomes.read++;
        } catch (error) {
          if (!(error instanceof InputError && error.message.startsWith("bay.scd"))) throw error;
          outcomes.refused++;
        }
      },
    ),
    { numRuns: 400 },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(50);
});
