import { actualOf } from "./format.js";
import type { Report } from "./report.js";

/** XML 1.0 has no way to write most control characters, so they go. */
const escapeXml = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, " ").replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** One test case for each expectation, and one more, in error, for a run that cannot be trusted. */
export function junitXml({ name, durationMs, expectations, problems }: Report): string {
  const suite = escapeXml(name);
  const testCase = (title: string, body: string): string =>
    `    <testcase classname="${suite}" name="${escapeXml(title)}">${body}</testcase>`;
  const cases = expectations.map((verdict) =>
    testCase(verdict.expect, verdict.passed ? "" : `<failure message="actual: ${escapeXml(actualOf(verdict))}"/>`),
  );
  if (problems.length > 0)
    cases.push(testCase("the run can be trusted", `<error message="${escapeXml(problems.join("; "))}"/>`));
  const failures = expectations.filter(({ passed }) => !passed).length;
  const totals = `tests="${cases.length}" failures="${failures}" errors="${problems.length > 0 ? 1 : 0}" time="${durationMs / 1000}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="gridwave" ${totals}>`,
    `  <testsuite name="${suite}" ${totals}>`,
    ...cases,
    "  </testsuite>",
    "</testsuites>",
    "",
  ].join("\n");
}
