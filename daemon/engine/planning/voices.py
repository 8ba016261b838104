"""Hold, move or start the voice of one note of a chord."""

import math

from smalti.base.arrays import Record
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.mixer.commands import CommandType
from smalti.daemon.engine.mixer.sending import (
    Adjustment,
    AmpEnvelope,
    Routing,
    crossing_command,
    new_voice,
    send,
    start_command,
)
from smalti.daemon.engine.planning.memory import Action, Planner
from smalti.daemon.engine.planning.phrasing import note_sounded
from smalti.daemon.engine.planning.sources import (
    Rendition,
    gain_for,
    goes_on,
    held_source,
    onward_source,
    prompt_start,
)
from smalti.daemon.engine.selection.catalog import Sound, colour_of, is_brief
from smalti.daemon.engine.selection.costs import noise

SLUR_SHARE = 0.4  # of the layer's cross-fade
COMMANDS_PER_PART = 2

_MID_NOTE_ATTACK_SECONDS = 0.012
_QUICKEST_MOVE_SECONDS = 0.015
_FITS = (0.97, 1.25)  # times a note's length: a strand of this long is played in full
_STEADY_SHARE = 0.6
_SHORTEST_TAPER_SECONDS = 0.3
_GAP_SECONDS = 0.07  # before a repeated note


@realtime_kernel
def voice_part(planner: Planner, frame: int, part: Record, moment: float) -> None:
    """`moment` is the time from which its unit sounds whole, or NaN."""
    note, sound = planner.notes[part.row], planner.search.sounds[part.sound]
    if note.voice and note.sound == part.sound:
        part.action, part.time = Action.HOLD, note.origin + note.speed * frame / planner.rate
        return
    part.time = _entry(planner, frame, note, sound, moment)
    part.gain = gain_for(planner.playback, part.dynamic, part.loudness)
    # The strands of a whole moment are left as they are, so that they still add up to it.
    part.evened = math.isnan(moment) and not planner.search.state.described
    part.in_full = note.voice == 0 and _fits(planner, note, sound, part)
    rendition = Rendition(
        sound, part.time, part.shift, part.gain, part.dynamic, part.evened, part.in_full
    )
    if note.voice:
        part.action = Action.MOVE
        _move(planner, frame, note, rendition)
    else:
        is_struck = note.request.struck or sound.decay > 0 or is_brief(sound)
        part.action = Action.STRIKE if is_struck else Action.SLUR
        _start(planner, frame, note, rendition, is_struck, part.share)
    if goes_on(rendition):
        scatter = noise(part.row, planner.search.state.salt)
        source, seconds = onward_source(planner.playback, rendition, scatter)
        send(
            planner.mixer,
            crossing_command(
                planner.rate, frame, CommandType.CONTINUE, note.voice, source, seconds
            ),
        )
    part.voice, note.sound, note.speed = note.voice, part.sound, 2 ** (part.shift / 12)
    note.origin = part.time - note.speed * frame / planner.rate
    note_sounded(planner, frame, note, colour_of(sound, part.shift), sound.instrument)


@realtime_kernel
def latest_entry(sound: Sound) -> float:
    """A strand that was taken up after this would have to loop at once."""
    return max(sound.sustain_start, sound.sustain_end - 0.15)


@realtime_kernel
def struck_attack(attack: float, sound: Sound, time: float) -> float:
    """The layer's `attack`, or longer for a sound that does not then rise out of silence."""
    from_silence = sound.attack >= 0.5 and time < sound.onset + 0.01
    return max(attack, 0.0 if from_silence else _MID_NOTE_ATTACK_SECONDS)


@realtime_kernel
def output_for(output: int, split_outputs: bool, instrument: int) -> int:
    """From 0, for a layer's own keys of those names."""
    return output - 1 + max(instrument, 0) * split_outputs


@realtime_kernel
def _entry(planner: Planner, frame: int, note: Record, sound: Sound, moment: float) -> float:
    """The time in the recording at which a strand is taken up."""
    is_whole, latest = not math.isnan(moment), latest_entry(sound)
    if is_brief(sound):
        return sound.onset
    if note.voice and note.request.struck:
        return float(min(sound.onset + (frame - note.began) / planner.rate, latest))
    if sound.decay > 0:
        return moment if is_whole and abs(moment - sound.onset) < 0.005 else sound.onset
    if note.voice or not note.request.struck:
        earliest = sound.onset if sound.attack < 0.5 and not note.voice else sound.sustain_start
        return min(max(moment if is_whole else 0.0, earliest), latest)
    if not is_whole or (planner.search.state.exactness == 1 and abs(moment - sound.onset) > 0.03):
        return prompt_start(planner.playback, sound)
    return min(moment, latest)


@realtime_kernel
def _is_phrased(planner: Planner, note: Record, sound: Sound) -> bool:
    """Whether it is known how a note will end, and its sound can be shaped to that."""
    return bool(
        note.seconds > 0 and sound.decay == 0 and planner.playback.is_voiced and not is_brief(sound)
    )


@realtime_kernel
def _fits(planner: Planner, note: Record, sound: Sound, part: Record) -> bool:
    """Whether a strand is as long as its note, and so can keep its own swell and ending."""
    if (
        not _is_phrased(planner, note, sound)
        or sound.sampled
        or sound.ends_phrase != note.ends_phrase
    ):
        return False
    seconds = note.seconds * 2 ** (part.shift / 12)  # of the recording
    lasts, steady = sound.offset - part.time, sound.sustain_end - part.time
    return bool(
        _FITS[0] * seconds <= lasts <= _FITS[1] * seconds and steady > _STEADY_SHARE * seconds
    )


@realtime_kernel
def _envelope(planner: Planner, note: Record, rendition: Rendition, is_struck: bool) -> AmpEnvelope:
    """A player who has seen the score tapers into a rest, and breaks before a repeat."""
    sound, attack = rendition.sound, max(planner.attack, SLUR_SHARE * planner.crossfade)
    if is_struck:
        attack = struck_attack(planner.attack, sound, rendition.time)
    if not _is_phrased(planner, note, sound):
        return AmpEnvelope(attack)
    tapers = note.ends_phrase and note.seconds > _SHORTEST_TAPER_SECONDS and not rendition.in_full
    gap = min(_GAP_SECONDS, note.seconds / 4)
    return AmpEnvelope(
        attack,
        hold_seconds=note.seconds - gap if note.is_repeated else math.inf,
        release_seconds=0.6 * gap if note.is_repeated else 0.0,
        taper_db=planner.playback.tapers_db[sound.instrument] if tapers else 0.0,
        taper_seconds=note.seconds,
    )


@realtime_kernel
def _start(
    planner: Planner, frame: int, note: Record, rendition: Rendition, is_struck: bool, share: float
) -> None:
    sound, note.voice = rendition.sound, new_voice(planner.mixer)
    command = start_command(
        planner.rate,
        frame,
        note.voice,
        held_source(planner.playback, rendition),
        Routing(
            note.strip,
            planner.strip,
            output_for(planner.output, planner.split_outputs, sound.instrument),
        ),
        _envelope(planner, note, rendition, is_struck),
        Adjustment(share * planner.set_gains[sound.sound_set]),
        (note.glide, note.glide_seconds),
    )
    send(planner.mixer, command)


@realtime_kernel
def _move(planner: Planner, frame: int, note: Record, rendition: Rendition) -> None:
    age, source = (frame - note.began) / planner.rate, held_source(planner.playback, rendition)
    seconds = min(planner.crossfade, max(age, _QUICKEST_MOVE_SECONDS))
    send(
        planner.mixer,
        crossing_command(planner.rate, frame, CommandType.MOVE, note.voice, source, seconds),
    )
