// The units in which loads are shown: from 0 to 1 for the paper's, and on a log scale for a course.
import type { Cast } from "./types";

const FULL_LOG10 = 12;

export interface LoadUnit {
  per: number; // what a load is multiplied by on an axis
  title: string;
  words(load: number): string;
}

export function loadUnit({ ct_scale }: Cast): LoadUnit {
  if (!ct_scale) return { per: 1, title: "Viral load", words: (load) => `load ${load.toFixed(2)}` };
  const [zero, perLog10] = ct_scale;
  return {
    per: FULL_LOG10,
    title: "Load (log10 per ml)",
    words: (load) => `log10 ${(FULL_LOG10 * load).toFixed(1)} (Ct ${(zero - perLog10 * FULL_LOG10 * load).toFixed(1)})`,
  };
}
