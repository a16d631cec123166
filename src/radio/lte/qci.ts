/** TS 23.203, Table 6.1.7: the priority of each standard QCI. The smaller number wins. */
export const QCI_PRIORITY: Readonly<Record<number, number>> = {
  1: 2,
  2: 4,
  3: 3,
  4: 5,
  5: 1,
  6: 6,
  7: 7,
  8: 8,
  9: 9,
  65: 0.7,
  66: 2,
  69: 0.5,
  70: 5.5,
  75: 2.5,
  79: 6.5,
};

export const QCIS: number[] = Object.keys(QCI_PRIORITY).map(Number);

/** The guaranteed-rate, signalling and mission-critical classes all have a priority below this. */
export const FIRST_ORDINARY_PRIORITY = 6;
