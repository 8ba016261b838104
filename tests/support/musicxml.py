"""Small MusicXML scores, put together from pieces. A duration of 1 is a quarter note."""

FORWARD = '<barline><repeat direction="forward"/></barline>'
BACKWARD = '<barline><repeat direction="backward" times="2"/></barline>'


def note(step, duration=1, extra=""):
    pitch = f"<pitch><step>{step}</step><alter>0</alter><octave>4</octave></pitch>"
    return f"<note>{extra}{pitch}<duration>{duration}</duration></note>"


def signed(step, signs, duration=1, extra=""):
    return note(step, duration, f"{extra}<notations>{signs}</notations>")


def ornament(step, signs, duration=1, extra=""):
    return signed(step, f"<ornaments>{signs}</ornaments>", duration, extra)


def slur(step, kind):
    return signed(step, f'<slur type="{kind}"/>')


def rest(duration):
    return f"<note><rest/><duration>{duration}</duration></note>"


def backup(duration):
    return f"<backup><duration>{duration}</duration></backup>"


def meter(beats):
    return f"<time><beats>{beats}</beats><beat-type>4</beat-type></time>"


def bracket(number, kind):
    return f'<barline><ending number="{number}" type="{kind}"/></barline>'


def ending(number, music):
    return bracket(number, "start") + music + bracket(number, "stop")


def direction(inner):
    return f"<direction><direction-type>{inner}</direction-type></direction>"


def words(text):
    return direction(f"<words>{text}</words>")


def level(sign):
    return direction(f"<dynamics><{sign}/></dynamics>")


def wedge(kind):
    return direction(f'<wedge type="{kind}"/>')


def document(*bars, attributes="", numbers=None):
    opening = f"<attributes><divisions>1</divisions>{attributes}</attributes>"
    labels = [f' number="{n}"' for n in numbers] if numbers else [""] * len(bars)
    pairs = zip(labels, (opening + bars[0], *bars[1:]), strict=True)
    measures = "".join(f"<measure{label}>{bar}</measure>\n" for label, bar in pairs)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<score-partwise><part-list><score-part id="P">'
        f'<part-name>Flûte</part-name></score-part></part-list><part id="P">{measures}</part>'
        "</score-partwise>"
    )
