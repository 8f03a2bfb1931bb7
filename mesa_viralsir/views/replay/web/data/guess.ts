// A student's sketch of the curve, made before the run.
import { peakOf } from "./counting";
import { clamp } from "./tools";

export interface Guess {
  values: (number | null)[]; // by day
  top: number; // of the axis. It is the population, which gives nothing away and rules nothing out.
  closed: boolean; // since some of the answer has been seen
  revealed: boolean;
}

export function blankGuess(population: number, days: number): Guess {
  return { values: new Array(Math.min(days, 120) + 1).fill(null), top: population, closed: false, revealed: false };
}

/** A straight stroke between two [day, people], over whatever was there. */
export function strokeGuess(guess: Guess, from: [number, number], to: [number, number]): void {
  const [first, last] = [from[0], to[0]].map((day) => clamp(Math.round(day), 0, guess.values.length - 1));
  for (let day = Math.min(first, last); day <= Math.max(first, last); day++) {
    const share = first === last ? 1 : (day - first) / (last - first);
    guess.values[day] = Math.round(clamp(from[1] + share * (to[1] - from[1]), 0, guess.top));
  }
}

export const guessedPeak = (guess: Guess) => peakOf(guess.values.map((value) => value ?? 0));
