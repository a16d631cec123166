/** Edits between two words, where swapping two neighbours counts as one. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const cost = (i: number, j: number): number => rows[i]?.[j] ?? Number.POSITIVE_INFINITY;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? cost(i - 2, j - 2) + 1 : Number.POSITIVE_INFINITY;
      row.push(
        Math.min(cost(i - 1, j) + 1, cost(i, j - 1) + 1, cost(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1), swap),
      );
    }
  }
  return cost(a.length, b.length);
}

/** Lower case, and letters and digits alone. */
export const squash = (word: string): string => word.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

const MAX_LISTED = 40;

export function nearest(word: string, choices: readonly string[]): string | undefined {
  const typed = squash(word.slice(0, 100));
  const [best] = choices
    .map((choice) => ({ choice, edits: distance(typed, squash(choice)) }))
    .sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.max(1, Math.floor(typed.length / 3)) ? best.choice : undefined;
}

/** The nearest right spelling, or else all the choices. */
export function advice(word: string, choices: readonly string[]): string {
  const guess = nearest(word, choices);
  if (guess !== undefined) return `Did you mean "${guess}"?`;
  if (choices.length === 0) return "There are none to choose from";
  return `Use one of: ${choices.slice(0, MAX_LISTED).join(", ")}${choices.length > MAX_LISTED ? ", …" : ""}`;
}
