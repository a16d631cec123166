/** Something that the user gave is wrong. The message names the place and the fix. Exit code 2. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** The host or a peer kept the run from being trustworthy: a taken port, no descriptors left. Exit code 3. */
export class HostError extends Error {
  override readonly name = "HostError";
}

/** A testbed was asked to act after its run had ended. */
export class RunEndedError extends Error {
  override readonly name = "RunEndedError";

  constructor() {
    super("the run has ended");
  }
}

/** Bytes do not follow their protocol. They are counted and logged, and the run goes on. */
export class DecodeError extends Error {
  override readonly name = "DecodeError";
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The system's code for an error, such as ENOENT. */
export const codeOf = (error: unknown): string | undefined =>
  error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;

/** Runs a decoder, and hands its DecodeError to `refuse`. Any other error is a fault of ours, and is not hidden. */
export function tryDecoding<T>(decode: () => T, refuse: (problem: string) => void): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    refuse(error.message);
    return undefined;
  }
}
