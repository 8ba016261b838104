"""Sets up a live performance. It stands here because the demo's corpus comes from the indexer."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from smalti.daemon.engine.mixer.mixer import POLYPHONY
from smalti.daemon.engine.patch import Loader, locate_preset
from smalti.daemon.live.recorder import free_name
from smalti.daemon.live.session import Session, SessionConfig
from smalti.daemon.panel.process import Panel
from smalti.daemon.ports.base import DeviceConfig
from smalti.daemon.remote.osc import open_socket
from smalti.presets.schema import Control
from smalti.score.model import Event
from smalti.studio.render.perform import corpus_or_demo


def play(
    corpus: Path | None,
    *,
    preset: str = "default",
    instrument: str | int | None = None,
    set_list: Path | None = None,
    record: Path | None = None,
    tuning: Path | None = None,
    keyboard_map: Path | None = None,
    osc: str | None = None,
    panel: bool = False,
    panel_address: str | None = None,
    polyphony: int = POLYPHONY,
    seed: int = 0,
    opening: Sequence[Event] = (),
    controls: Sequence[Control] = (),
    **device_config: Any,
) -> None:
    """Load and check everything, and then play until a signal says to stop."""
    loader = Loader(corpus_or_demo(corpus), tuning, keyboard_map, instrument=instrument)
    if set_list:
        switches, patches = loader.load_set_list(set_list)
    else:
        switches, patches = None, [loader.load(locate_preset(preset))]
    patches[0].preset.control += controls  # which the opening piece may need
    if record:
        free_name(record)
    panel = panel or panel_address is not None
    if panel and osc == "off":
        osc = "0"  # the panel still needs a way in: any free port on loopback
    with contextlib.ExitStack() as parts:
        server = None if osc == "off" else parts.enter_context(open_socket(osc))
        config = SessionConfig(loader, patches, switches, seed, polyphony, record, server, opening)
        if panel and server:
            host = parts.enter_context(Panel(panel_address, server.getsockname()))
            config.when_ready = host.present
        Session(config, DeviceConfig(**device_config)).run()
