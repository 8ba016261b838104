// Pitches as MIDI numbers and as names. C4 is 60, and "A4+14" is 14 cents above A4.

export const CLASS_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const ACCIDENTALS = { "#": 1, "♯": 1, b: -1, "♭": -1, "": 0 };

export const isBlack = (key) => CLASS_NAMES[key % 12].length > 1;

export const keyName = (key) => CLASS_NAMES[((key % 12) + 12) % 12] + (Math.floor(key / 12) - 1);

export const classNames = (mask) => CLASS_NAMES.filter((_, bit) => (mask >> bit) & 1);

export const semitones = (ratio) => 12 * Math.log2(Math.abs(ratio));

export const signed = (number) => (number > 0 ? `+${number}` : `−${-number}`);

export function pitchName(pitch) {
  const key = Math.ceil(pitch - 0.5);
  const cents = Math.round(1000 * (pitch - key)) / 10;
  return keyName(key) + (cents ? signed(cents) : "");
}

/** From a name, a MIDI number or "440 Hz". NaN if it is none of these. */
export function parsePitch(typed) {
  const text = typed.replaceAll("−", "-").replace(",", ".").replace(/\s/g, "");
  const name = /^([A-G])([#♯b♭]?)(-1|\d)([+-][\d.]+)?[c¢]?$/i.exec(text);
  if (name) {
    const [, letter, accidental, octave, cents = 0] = name;
    const key = CLASS_NAMES.indexOf(letter.toUpperCase()) + ACCIDENTALS[accidental.toLowerCase()];
    return key + 12 * (Number(octave) + 1) + cents / 100;
  }
  if (/hz$/i.test(text)) return 69 + semitones(text.slice(0, -2) / 440);
  return text ? Number(text) : NaN;
}
