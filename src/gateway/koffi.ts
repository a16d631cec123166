// The optional package through which libc is called, for what Node has no call for.

export type CFunction = (...values: unknown[]) => number;

/** What is used of koffi, spelt out so that the project compiles without it. */
export interface Koffi {
  load(library: null): { func(prototype: string): CFunction };
  errno(): number;
  node: { poll(fd: number, events: { readable: true }, onReady: () => void): { close(): void } };
}

/** Rejects where it is not installed. */
export async function importKoffi(): Promise<Koffi> {
  const name: string = "koffi";
  return (await import(name)).default;
}
