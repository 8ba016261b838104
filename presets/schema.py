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
        weight=(float, number(1.0, 0, 10, "How much that target counts.")),
        min=value(f"Leave out sounds whose {name} is under this."),
        max=value(f"Leave out sounds whose {name} is over this."),
    )
    return group(kind)


class Weights(Settings):
    shift: float = number(1.0, 0, 10, "Against shifting a sound from its recorded pitch.")
    drop: float = number(1.0, 0, 10, "Against dropping strands from a unit.")
    layer: float = number(1.0, 0, 10, "Against building a chord from several units.")
    hold: float = number(1.0, 0, 10, "Against moving a held note to another unit.")
    follow: float = number(1.0, 0, 10, "For following the recording from chord to chord.")
    variety: float = number(1.0, 0, 10, "Against a sound that was heard a moment ago.")
    dynamic: float = number(1.0, 0, 10, "For sounds played as hard as the key was.")
    attack: float = number(1.0, 0, 10, "For a real attack on a struck note.")
    timbre: float = number(1.0, 0, 10, "For keeping one tone colour along a line.")
    quality: float = number(1.0, 0, 10, "For strands that were cleanly separated.")


class PaperWeights(Settings):
    pitch: float = number(10.0, 0, 1e6, "Weight of the match of pitches.")
    pitch_class: float = number(1000.0, 0, 1e6, "Weight of the match of pitch classes.")
    top_note: float = number(100.0, 0, 1e6, "Weight of the match of the top note.")
    duration: float = number(100.0, 0, 1e6, "Weight of being long enough; unused live.")
    recency: float = number(1000.0, 0, 1e6, "Weight of not having been used lately.")


class Grains(Settings):
    trigger: Literal["keys", "always", "move"] = option(
        "keys", "Sound at the rate while keys are held, or always, or once when a target moves."
    )
    rate: float = number(12.0, 0.1, 200, "Grains each second.", "Hz", log=True)
    seconds: float = number(0.4, 0.01, 10, "Length of a grain.", "s", log=True)
    scatter: float = number(0.5, 0, 1, "How far timing and choice stray at random.")
    field: list[Pitch] = Field(
        [], max_length=256, description="Target pitches, fractional too. Empty: the keys held."
    )
    order: Literal["nearest", "random", "shuffle"] = option(
        "shuffle", "Which pitch of the field a grain takes; `shuffle` uses each before any again."
    )


class SoundSet(Settings):
    on: bool = option(True, "Whether this folder of sources is played.")
    gain_db: float = number(0.0, -60, 24, "Its level.", "dB")


class LayerSettings(Settings):
    corpus: str | None = option(None, "Its corpus file. Unset: the one on the command line.")
    method: Literal["cover", "paper", "grains", "hits", "synth", "mosaic", "lead"] = option(
        "cover", "How it answers the keys; `mosaic` follows a sound instead."
    )
    channels: list[Channel] = option([], "MIDI channels that it hears. Empty: all.")
    low_key: Key = number(0, 0, 127, "Lowest key that it hears; C4 is 60.")
    high_key: Key = number(127, 0, 127, "Highest key that it hears.")
    low_velocity: int = number(1, 1, 127, "Softest velocity that it hears.")
    high_velocity: int = number(127, 1, 127, "Hardest velocity that it hears.")
    notes: Literal["all", "top", "bass"] = option("all", "Which of the held notes it takes.")
    transpose: float = number(0.0, -48, 48, "Added to every key.", "semitones")
    gain_db: float = number(0.0, -60, 24, "Level; -60 is off.", "dB")
    pan: float = number(0.0, -1, 1, "From left to right.")
    touch: float = number(0.7, 0, 1, "How much velocity sets loudness.")
    evenness: float = number(1.0, 0, 1, "From the recorded levels to exactly the level asked for.")
    vibrato: float = number(0.5, 0, 2, "Depth with the modulation wheel full up.", "semitones")
    attack: float = number(0.003, 0.001, 10, "Fade-in of a struck note.", "s", log=True)
    release: float = number(0.18, 0.005, 20, "Fade-out after the key comes up.", "s", log=True)
    crossfade: float = number(0.1, 0.005, 2, "From one unit to the next.", "s", log=True)
    swell: float = number(0.0, 0, 600, "Fade in and out once in this time; 0 is steady.", "s")
    swell_phase: float = number(0.0, 0, 1, "Where the swell begins: 0 is loud, 0.5 silent.")
    exactness: float = number(1.0, 0, 1, "From whole moments of the recording to exactly my notes.")
    max_shift: int = number(5, 0, 12, "Furthest that a whole chord is shifted.", "semitones")
    max_transposition: float = number(128.0, 0, 128, "Furthest that a note is.", "semitones")
    beyond_limit: Literal["nearest", "silent"] = option(
        "nearest", "A note with no sound that near takes the nearest one, in tune, or is silent."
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
    mix: float = number(0.05, 0, 1, "From dry to all room.")
    seconds: float = number(0.5, 0.1, 20, "Time for the room to fall by 60 dB.", "s", log=True)
    damping: float = number(0.5, 0, 1, "How much sooner the treble dies.")


class Control(Settings):
    cc: int = Field(ge=0, le=119, description="Controller number.")
    parameter: str = Field(description='What it moves, such as "layer.1.gain_db".')
    channel: Channel | None = option(None, "Its MIDI channel. Unset: any.")
    min: float | None = option(None, "The value at 0. Unset: the parameter's lowest.")
    max: float | None = option(None, "The value at 127. Unset: its highest.")


class Preset(Settings):
    name: str = option("", "Shown on stage. Unset: the file's name.")
    gain_db: float = number(0.0, -60, 24, "Level of all layers; -60 is off.", "dB")
    concert_pitch: float = number(440.0, 300, 600, "The A above middle C.", "Hz")
    tuning: str | None = option(None, "A Scala .scl file.")
    keyboard_map: str | None = option(None, "A Scala .kbm file. Unset: key 60 is degree 0.")
    mpe: bool = option(False, "Expect MPE from a controller that does not announce it.")
    reverb: Reverb = group(Reverb)
    layer: list[LayerSettings] = Field(
        default_factory=lambda: [LayerSettings()], min_length=1, max_length=64
    )
    control: list[Control] = group(list)


class Switch(Settings):
    cc: int | None = number(None, 0, 119, "A pedal or button.")
    key: Key | None = number(None, 0, 127, "A key, which then makes no sound.")
    channel: Channel | None = option(None, "Its MIDI channel. Unset: any.")


class SetList(Settings):
    presets: list[str] = Field(min_length=1, max_length=1024, description="Files or shipped names.")
    next: Switch = group(Switch, "Steps forward.")
    previous: Switch = group(Switch, "Steps back.")
    panic: Switch = group(Switch, "Silences everything and lifts the pedals.")
