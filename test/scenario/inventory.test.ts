import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadScenario } from "../../src/scenario/load.js";
import { scratch } from "../support/files.js";
import { refusal } from "./support.js";

const CELLS = { North: { radio: "lte" }, south: { radio: "lte" } };

function inventoryOf(content, fleet = {}, cells = CELLS) {
  const scenario = { cells, fleets: { homes: { device: "meter", inventory: "list.csv", ...fleet } } };
  const folder = scratch({
    "list.csv": content,
    "s.json": scenario,
    "use.csv": "day,kWh\n2024-01-01,3\n2024-01-02,1\n",
  });
  const { world, warnings } = loadScenario(join(folder, "s.json"));
  const [{ ids, listed, variants, profiles }] = world.fleets;
  const devices = ids.list.map((id, n) => [
    id,
    world.cells[listed.cell[n]].name,
    Math.round(listed.distanceMetres[n]),
    variants[listed.variant[n]].every / 60e6,
  ]);
  return { devices, warnings, profiles };
}

const CLEAN = "id,cell,distance,every\n007,south,1.5km,30m\nTotal-8,North,500m,\n";
const RIGHT = [
  ["007", "south", 1500, 30],
  ["Total-8", "North", 500, 15],
];

describe("an inventory reads the same with", () => {
  test.each(
    Object.entries({
      "nothing odd": CLEAN,
      "other letter case and titles": `Name,North district\n\n${CLEAN.replace("id,cell", "Meter ID,CELL").replace("North", "north")}`,
      "units in headings, and decimal commas":
        "id;cell;Distance (km);every_h\n007;south;1,5;0,5\nTotal-8;North;0,5;Null\n",
      "full-width brackets": "id,cell,distance （m）,every\n007,south,1500,30m\nTotal-8,North,500\n",
      "a row of units": "id,cell,distance,every\n,-,(m),min\n007,south,1500,30\nTotal-8,North,500\n",
      "x and y": "id,cell,x,y,every\n007,south,-900,1200,30m\nTotal-8,North,300,400\n",
      "a code fence": `\`\`\`\n${CLEAN}\`\`\`\n`,
    }),
  )("%s", (_, content) => {
    expect(inventoryOf(content)).toMatchObject({ devices: RIGHT, warnings: [] });
  });
});

test("a device with coordinates joins the nearest mast", () => {
  const mast = (latitude) => ({ radio: "lte", latitude, longitude: -1 });
  const { devices } = inventoryOf("id,lat,lon\na,51.01,-1\nb,51.98° N,1° W\n", {}, { low: mast(51), high: mast(52) });
  // A degree of latitude is 111.195 km.
  expect(devices).toEqual([
    ["a", "low", 1112, 15],
    ["b", "high", 2224, 15],
  ]);
});

test("a list of ids alone keeps their spaces, and count takes the first ones", () => {
  const { devices } = inventoryOf("Meter ID\nFlat 1\nFlat 2\nFlat 3\n", { count: 2 });
  expect(devices).toEqual([
    ["Flat 1", "North", Number.NaN, 15],
    ["Flat 2", "south", Number.NaN, 15],
  ]);
});

test("a profile in a column is found beside the inventory, and read once", () => {
  const { profiles } = inventoryOf("id,profile\na,use.csv\nb,use.csv\nc,\n");
  expect(Object.values(profiles).map(([series]) => series.cumulativeMilliWh.at(-1))).toEqual([4e6]);
});

test("a footer, a row that may be a comment and an unused column are pointed out", () => {
  const { devices, warnings } = inventoryOf("id,evrey\na,5m\n#b,5m\nTotal,2\n");
  expect(devices.map(([id]) => id)).toEqual(["a", "#b"]);
  expect(warnings).toEqual(
    [/:4: .*footer/, /:3: is read as a device/, /:1: .*Did you mean "every"/].map((text) =>
      expect.stringMatching(text),
    ),
  );
});

test.each([
  ["a,b\n1,2\n", /:1: has no header row with a column called id/],
  ["id,cell\n", /: lists 0 devices/],
  ["id\na\nb\na\n", /:4: the id "a" is also on line 2/],
  ["id,cell\na,south\n,south\n", /:3: has no id/],
  ["id\n1.23457E+12\n", /:2: .*spreadsheet has rounded/],
  ["id,cell\na,suoth\n", /:2: there is no cell "suoth". Did you mean "south"/],
  ["id,every\na,15\n", /:2: column every: expected a duration with its unit/],
  ["id,every,Every\na,1m,2m\n", /:1: has two columns called every/],
  ["id,payload\na,protobuf\n", /:2: changes the format/],
  ["id,via\na,udp\n", /:1: via is one for a whole fleet/],
  ["id,distance\na,800\n", /:2: distance needs its unit/],
  ["id,distance (m)\na,800\nb,1.200\n", /:3: "1.200" could have a decimal point or a thousands point/],
  ["id,x,y\na,5,\n", /:2: a position needs both x and y/],
  ["id,x,y\na,530000,180000\n", /:2: lies 560km from its mast/],
  ["id,lat\na,51\n", /:1: a position needs both latitude and longitude/],
  ["id,lat,lon\na,151,0\n", /:2: needs a latitude within ±90/],
  ["id,cell\na,south,more\n", /:2: has more cells than the header/],
])("the inventory %j is refused", (content, message) => {
  expect(refusal(() => inventoryOf(content))).toMatch(
    new RegExp(`s.json:1: fleets.homes.inventory: .*list.csv${message.source}`),
  );
});
