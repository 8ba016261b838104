"""The one table of parameters. TOML, MIDI control, OSC, the panel and the reference all read it."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, create_model, field_validator

from smalti.corpus.tables import DESCRIPTORS
from smalti.dsp.pitch import parse_key
from smalti.presets.fields import Settings, group, number, option
from smalti.presets.mosaic import Mosaic


def _named_key(value: Any) -> Any:
    key = parse_key(value) if isinstance(value, str) else None
    return value if key is None else key


def _name_or_number(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1e9
    return str(round(value)) if is_number else value


InstrumentName = Annotated[str, BeforeValidator(_name_or_number)]
Key = Annotated[int, BeforeValidator(_named_key)]
Pitch = Annotated[float, Field(ge=0, le=127), BeforeValidator(_named_key)]
Channel = Annotated[int, Field(ge=1, le=16)]


class Descriptor(Settings):
    target: float | None = None
    weight: float = 1.0
    min: float | None = None
    max: float | None = None


def _descriptor(name: str, low: float, high: float, unit: str = "", log: bool = False) -> Any:
    def value(about: str) -> Any:
        return float | None, number(None, low, high, about, unit, log)

    kind = create_model(
        name.title(),
        __base__=Descriptor,
        target=value(f"Prefer sounds whose {name} is near this."),
        weight=(
            float,
            number(1.0, 0, 10, f"How strongly the {name} target steers the choice of sound."),
        ),
        min=value(f"Leave out sounds whose {name} is under this."),
        max=value(f"Leave out sounds whose {name} is over this."),
    )
    return group(kind)


class Weights(Settings):
    shift: float = number(1.0, 0, 10, "Higher values prefer sounds that need less transposing.")
    drop: float = number(
        1.0, 0, 10, "Higher values avoid recorded chords that have notes which you did not play."
    )
    layer: float = number(
        1.0, 0, 10, "Higher values avoid building one chord from several recorded moments."
    )
    hold: float = number(
        1.0, 0, 10, "Higher values keep a held note on its sound when the chord around it changes."
    )
    follow: float = number(
        1.0, 0, 10, "Higher values prefer the sounds that came next in the recording."
    )
    variety: float = number(1.0, 0, 10, "Higher values avoid sounds that were heard a moment ago.")
    dynamic: float = number(
        1.0, 0, 10, "Higher values prefer sounds that were played as hard as you struck the key."
    )
    attack: float = number(
        1.0,
        0,
        10,
        "Higher values prefer sounds with a recorded attack for notes that you do not slur.",
    )
    player: float = number(
        1.0, 0, 10, "Higher values keep a melody, and each voice of a chord, with one instrument."
    )
    timbre: float = number(
        1.0, 0, 10, "Higher values keep the notes of a melody closer in brightness."
    )
    quality: float = number(
        1.0,
        0,
        10,
        "Higher values prefer notes that were cleanly separated from the rest of the music.",
    )


class PaperWeights(Settings):
    pitch: float = number(
        10.0,
        0,
        1e6,
        "How much the `paper` method prefers a unit with the very pitches that you play.",
    )
    pitch_class: float = number(
        1000.0, 0, 1e6, "How much it matters to `paper` that a unit has your notes, in any octave."
    )
    top_note: float = number(
        100.0, 0, 1e6, "How much it matters to `paper` that a unit has your top note."
    )
    duration: float = number(
        100.0,
        0,
        1e6,
        "How much it matters to `paper` that a unit lasts as long as your chord. Only "
        "`render` knows that length, so this has no effect live.",
    )
    recency: float = number(
        1000.0, 0, 1e6, "How much the `paper` method avoids units that it has played lately."
    )


class Grains(Settings):
    trigger: Literal["keys", "always", "move"] = option(
        "keys",
        "When grains sound: while `keys` are held, `always`, or once each time that you "
        "`move` a descriptor's target.",
    )
    rate: float = number(12.0, 0.1, 200, "How many grains begin each second.", "Hz", log=True)
    seconds: float = number(0.4, 0.01, 10, "How long each grain lasts.", "s", log=True)
    scatter: float = number(
        0.5, 0, 1, "How much randomness there is in when each grain comes and which sound it uses."
    )
    field: list[Pitch] = Field(
        [],
        max_length=256,
        description="The pitches that grains are tuned to, as MIDI numbers; 60.5 is a "
        "quarter tone above middle C. If the list is empty, they are tuned to the keys held.",
    )
    order: Literal["nearest", "random", "shuffle"] = option(
        "shuffle",
        "Which pitch of the field a grain takes: the `nearest` to its own, one at `random`, "
        "or with `shuffle` every pitch once before any is repeated.",
    )


class SoundSet(Settings):
    on: bool = option(
        True, "Whether the layer plays this sound set, which is one folder of recordings."
    )
    gain_db: float = number(0.0, -60, 24, "The level of this sound set; -60 is silent.", "dB")


class LayerSettings(Settings):
    corpus: str | None = option(
        None, "The corpus file that this layer plays. Default: the one on the command line."
    )
    method: Literal["cover", "paper", "grains", "hits", "synth", "mosaic", "lead"] = option(
        "cover",
        "How the layer makes sound. `cover` plays your notes, `paper` the nearest recorded "
        "chord, `grains` a cloud of grains, `hits` sounds at their own pitches, `synth` a "
        "plain synthesizer, and `lead` one legato line. `mosaic` follows audio instead of keys.",
    )
    instrument: InstrumentName = Field(
        default="",
        description="The instrument that this layer plays: its name, a part of its name, or its "
        "number in `smalti info`. Empty or 0 is the whole ensemble.",
        json_schema_extra={"type": "instrument"},
    )
    by_channel: bool = option(
        False,
        "With no `instrument` chosen, MIDI channel 1 plays instrument 1, channel 2 plays "
        "instrument 2, and so on. After the last instrument they begin again.",
    )
    channels: list[Channel] = option(
        [], "The MIDI channels that this layer responds to. An empty list means all of them."
    )
    low_key: Key = number(0, 0, 127, "The lowest key that this layer plays. Middle C is C4, or 60.")
    high_key: Key = number(127, 0, 127, "The highest key that this layer plays.")
    low_velocity: int = number(1, 1, 127, "The layer ignores notes with a velocity below this.")
    high_velocity: int = number(127, 1, 127, "The layer ignores notes with a velocity above this.")
    notes: Literal["all", "top", "bass"] = option(
        "all",
        "Whether the layer plays all the keys that you hold, only the highest, or only the lowest.",
    )
    transpose: float = number(
        0.0, -48, 48, "Transposes the layer. A fraction detunes it.", "semitones"
    )
    gain_db: float = number(0.0, -60, 24, "The level of this layer; -60 is silent.", "dB")
    pan: float = number(
        0.0, -1, 1, "The layer's place in the stereo image: -1 is left and 1 is right."
    )
    output: int = number(
        1,
        1,
        32,
        "The stereo pair that this layer plays through. After the last pair they begin again.",
    )
    split_outputs: bool = option(
        False, "Each instrument plays through a stereo pair of its own, counting on from `output`."
    )
    touch: float = number(
        0.7, 0, 1, "How much velocity changes loudness and brightness. At 0 it does nothing."
    )
    evenness: float = number(
        1.0,
        0,
        1,
        "At 1, recorded notes are brought to one level and colour before velocity is applied, "
        "and slow ones speak at once. At 0 they keep their recorded differences.",
    )
    vibrato: float = number(
        0.5, 0, 2, "The depth of the vibrato when the modulation wheel is fully up.", "semitones"
    )
    attack: float = number(0.003, 0.001, 10, "How long a new note takes to fade in.", "s", log=True)
    release: float = number(
        0.18,
        0.005,
        20,
        "How long a note takes to fade out after you release its key. If a preset sets neither "
        "this nor a reverb, notes end as they did in their recording's room instead.",
        "s",
        log=True,
    )
    crossfade: float = number(
        0.1,
        0.005,
        2,
        "How long the cross-fade lasts when a held note or chord moves to another recorded "
        "sound. Slurs take a part of this time.",
        "s",
        log=True,
    )
    swell: float = number(
        0.0,
        0,
        600,
        "The layer fades out and in again and again, and each cycle lasts this long. At 0 its "
        "level is steady.",
        "s",
    )
    swell_phase: float = number(
        0.0, 0, 1, "Where in its cycle the swell begins: at 0 it starts loud, and at 0.5 silent."
    )
    exactness: float = number(
        1.0,
        0,
        1,
        "At 1 you hear only the notes that you play. Toward 0 you also hear the other notes "
        "of each recorded chord.",
    )
    max_shift: int = number(
        5,
        0,
        12,
        "The furthest that a recorded chord may be transposed as a whole to match yours.",
        "semitones",
    )
    max_transposition: float = number(
        128.0,
        0,
        128,
        "The furthest that a note may be transposed from its recorded pitch. `beyond_limit` "
        "says what happens if no sound is that close.",
        "semitones",
    )
    formants: bool = option(
        True,
        "A note more than three semitones from any that was recorded keeps its instrument's "
        "resonances where they are. If this is false they move with the pitch, as on a tape.",
    )
    beyond_limit: Literal["nearest", "silent"] = option(
        "nearest",
        "What a note does if no sound is within `max_transposition` of it: transpose the "
        "`nearest` sound anyway, or stay `silent`.",
    )
    weights: Weights = group(Weights)
    paper: PaperWeights = group(PaperWeights)
    grains: Grains = group(Grains)
    mosaic: Mosaic = group(Mosaic)
    pitch: Descriptor = _descriptor("pitch", 0, 127, "MIDI")
    loudness: Descriptor = _descriptor("loudness", -90, 0, "dB")
    periodicity: Descriptor = _descriptor("periodicity", 0, 1)
    brightness: Descriptor = _descriptor("brightness", 50, 16000, "Hz", log=True)
    flatness: Descriptor = _descriptor("flatness", 0, 1)
    duration: Descriptor = _descriptor("duration", 0.01, 60, "s", log=True)
    sets: dict[str, SoundSet] = group(dict)

    @field_validator(*DESCRIPTORS, mode="before")
    @classmethod
    def _within_its_own_bounds(cls, table: Any, about: ValidationInfo) -> Any:
        kind: Any = cls.model_fields[str(about.field_name)].default_factory
        return kind.model_validate(table)


class Reverb(Settings):
    mix: float = number(0.05, 0, 1, "How much reverb you hear: 0 is dry, and 1 is only reverb.")
    seconds: float = number(
        0.5, 0.1, 20, "How long the reverb takes to die away by 60 dB.", "s", log=True
    )
    damping: float = number(0.5, 0, 1, "Higher values make the reverb's treble die away sooner.")


class Control(Settings):
    cc: int = Field(ge=0, le=119, description="The number of the MIDI controller.")
    parameter: str = Field(description='The parameter that it moves, such as "layer.1.gain_db".')
    channel: Channel | None = option(None, "The MIDI channel to listen on. Default: every channel.")
    min: float | None = option(
        None, "The parameter's value when the controller is at 0. Default: its lowest."
    )
    max: float | None = option(
        None, "The parameter's value when the controller is at 127. Default: its highest."
    )


class Preset(Settings):
    name: str = option(
        "", "The name that the terminal and the panel show. Default: the file's name."
    )
    gain_db: float = number(0.0, -60, 24, "The level of the whole preset; -60 is silent.", "dB")
    concert_pitch: float = number(440.0, 300, 600, "The frequency of the A above middle C.", "Hz")
    tuning: str | None = option(
        None, "A Scala .scl file to tune the keys by. Default: equal temperament."
    )
    keyboard_map: str | None = option(
        None,
        "A Scala .kbm file, which says which key plays which degree of the scale. Default: "
        "the scale starts on middle C, with one degree on each key.",
    )
    mpe: bool = option(
        False,
        "Turn this on for an MPE controller that does not send the MPE Configuration Message.",
    )
    reverb: Reverb = group(Reverb)
    layer: list[LayerSettings] = Field(
        default_factory=lambda: [LayerSettings()], min_length=1, max_length=64
    )
    control: list[Control] = group(list)


class Switch(Settings):
    cc: int | None = number(
        None, 0, 119, "The controller number of a pedal or button that does this."
    )
    key: Key | None = number(None, 0, 127, "A key that does this instead of playing a note.")
    channel: Channel | None = option(None, "The MIDI channel to listen on. Default: every channel.")


class SetList(Settings):
    presets: list[str] = Field(
        min_length=1,
        max_length=1024,
        description="The presets in order, each a TOML file or a name from `smalti presets`.",
    )
    next: Switch = group(Switch, "Goes to the next preset.")
    previous: Switch = group(Switch, "Goes to the previous preset.")
    panic: Switch = group(Switch, "Silences everything and lifts the pedals.")
