// What the views share about instruments: their colours, and which are chosen. They count from 0.

import { colourOf } from "./paint.js";

export const ENSEMBLE = -1;
const ENSEMBLE_COLOUR = "#b9c0cc";

export const hasPlayers = (overview) => overview.instruments.length > 1;

export const instrumentColour = (number) =>
  number === ENSEMBLE ? ENSEMBLE_COLOUR : colourOf(number);

/** Layers count from 1. */
export const chosenIn = (outline, layer) => outline.corpora[layer - 1].instrument - 1;

/** What each layer on a corpus has chosen. */
export const chosenOn = (outline, id) =>
  outline.corpora.filter((corpus) => corpus.id === id).map((corpus) => corpus.instrument - 1);

/** Whether none of those layers would play it. */
export const isLeftOut = (chosen, number) =>
  chosen.length > 0 && !chosen.includes(ENSEMBLE) && !chosen.includes(number);

/** The value that chooses it: its name if that is enough, as numbers change with a new index. */
export function choiceOf(instruments, number) {
  if (number === ENSEMBLE) return "";
  const { name } = instruments[number];
  const isFirst = instruments.findIndex((other) => other.name === name) === number;
  return isFirst && name === name.trim() && /\D/.test(name) ? name : String(number + 1);
}

/** Of the nth note of a piece. Where there is only one instrument, colours tell layers apart. */
export const noteColour = (overview, piece, n) =>
  hasPlayers(overview)
    ? instrumentColour(piece.instruments[n] ?? ENSEMBLE)
    : colourOf(piece.layer - 1);

/** Those of all who sound in the same stretch of a recording as `piece`. */
export function coloursAt(overview, piece, pieces) {
  if (!hasPlayers(overview)) return [noteColour(overview, piece, 0)];
  const overlaps = (other) =>
    other.corpus === piece.corpus &&
    other.recording === piece.recording &&
    other.start < piece.end &&
    piece.start < other.end;
  const together = [piece, ...pieces.filter(overlaps)].flatMap((one) => one.instruments);
  const numbers = [...new Set(together)].sort((a, b) => a - b);
  return (numbers.length ? numbers : [ENSEMBLE]).map(instrumentColour);
}
