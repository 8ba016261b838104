# Runs in the emulated PC of alsa.py, which judges the lines that begin with @.

# The keyboard is a USB gadget. What is sent to its inner port comes out as the piano's playing.
busybox mount -t configfs none /sys/kernel/config
gadget=/sys/kernel/config/usb_gadget/piano
mkdir -p $gadget/{strings/0x409,configs/c.1,functions/midi.0}
echo 0x1d6b >$gadget/idVendor
echo 0x0104 >$gadget/idProduct
echo "Stage Piano" >$gadget/strings/0x409/product
ln -s $gadget/functions/midi.0 $gadget/configs/c.1/
echo dummy_udc.0 >$gadget/UDC
until grep -q "Stage Piano" /proc/asound/cards; do sleep 0.2; done
inner=$(amidi -l | busybox awk '/f_midi/ {print $2}')

send() { amidi -p "$inner" -S "$*"; }
down() { send 90 3C 64 90 40 64 90 43 64; }
up() { send 80 3C 00 80 40 00 80 43 00; }
plug() { echo "$1" >/sys/bus/usb/devices/1-1/authorized; }
hear() { sleep 5; echo "@hear $*"; }
said() { grep -q "$1" /tmp/log && echo "@ok it said: $1" || echo "@fail it never said: $1"; }
chord="60 64 67"

amixer -q set Master 100% unmute  # a card starts muted
cp -a "$RIG/numba" "$RIG/sines.smalti" /tmp
export NUMBA_CACHE_DIR=/tmp/numba JACK_NO_START_SERVER=1
: >/tmp/log
"$PYTHON" -X faulthandler -m smalti.cli play /tmp/sines.smalti --preset "$RIG/dry.toml" --osc off --buffer 2048 \
    >/tmp/log 2>&1 &
smalti=$!
tail -n +1 -f --pid $smalti /tmp/log | sed -u 's/^/smalti: /' &
until grep -q Ctrl-C /tmp/log; do
    kill -0 $smalti || { cat /tmp/log; exit; }
    sleep 1
done

said "ms of output latency"
said "try .*--device .*hw:"
hear ": nothing played"
down; hear "$chord: keys down"
up; hear ": keys up"

send B0 40 7F; down; sleep 1; plug 0; hear ": pulled out with keys and pedal down"
plug 1; sleep 4; down; hear "$chord: plugged in again"
# Stopped meanwhile, so that no scan can see it missing.
kill -STOP $smalti; plug 0; plug 1; kill -CONT $smalti
hear ": pulled out and plugged in between two scans"
down; hear "$chord: and played"
up

aplaymidi -p smalti:0 "$RIG/chord.mid" &
sender=$!
hear "55 59: a sender on smalti's own port"
down; hear "55 59 $chord: the keyboard beside it"
up
kill -KILL $sender; hear ": the sender died in mid-chord"

aplaymidi -p smalti:0 "$RIG/bursts.mid" &
sender=$!
sleep 4; hear "81: 200 notes, each on and off within microseconds, and then one held"
kill -KILL $sender

aconnect "Stage Piano:0" smalti:0
for _ in 1 2 3; do down; sleep 0.5; up; sleep 0.5; done
down; hear "$chord: the keyboard, passed on as by a DAW"
said "A DAW is passing on"
up; hear ": keys up"
aconnect -d "Stage Piano:0" smalti:0
sleep 1; down; hear "$chord: the keyboard, no longer passed on"
up

cp "$RIG/dry.toml" /tmp/sines.smalti
down; hear "$chord: after a file was copied over the corpus"

kill $smalti
wait $smalti && echo "@ok it ended well" || echo "@fail it ended with status $?"
sleep 2
echo @end
