"""The compiled selection and planning, as Python calls them."""

from smalti.base.native.library import KernelLibrary
from smalti.daemon.engine.planning import chord, memory, requests
from smalti.daemon.engine.selection import choice, nearest, search, similarity
from smalti.daemon.engine.selection import memory as choices

_library = KernelLibrary(__name__)

search_covers = _library.entry(search.search_covers)
choose_cover = _library.entry(choice.choose_cover)
next_take = _library.entry(choice.next_take)
nearest_of_instrument = _library.entry(nearest.nearest_of_instrument)
nearest_among = _library.entry(nearest.nearest_among)
most_similar = _library.entry(similarity.most_similar)
begin_choice = _library.entry(choices.begin_choice)
use_sound = _library.entry(choices.use_sound)

add_note = _library.entry(requests.add_note)
stop_note = _library.entry(requests.stop_note)
sound_note = _library.entry(requests.sound_note)
give_players = _library.entry(requests.give_players)
row_of = _library.entry(memory.row_of)
answer_chord = _library.entry(chord.answer_chord)
gather_chord = _library.entry(chord.gather_chord)
sound_chord = _library.entry(chord.sound_chord)
