-- Ardour's side of ardour.py. TASK is "create" or "play", and RIG is the folder to work in.

assert(AudioEngine:set_backend("JACK", "ardour", ""), "Ardour has no JACK back end")
local folder, rate = os.getenv("RIG"), 48000
local chords_end = 17.5 * rate
local by_user = ARDOUR.TransportRequestSource.TRS_UI
local alone = PBD.GroupControlDisposition.NoGroup
local wav_at_session_rate = "75969a1c-3133-4694-864b-a1fa50e43348"
local session

local function create()
  session = assert(create_session(folder .. "/session", "session", rate))
  local midi = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1)
  local last, normal = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
  session:new_midi_track(midi, midi, false, ARDOUR.PluginInfo(), nil, nil, 1, "notes", last, normal, false)
  session:new_audio_track(2, 2, nil, 1, "return", last, normal, false)
  print("CREATED")
end

local function connect(notes, back)
  notes:input():midi(0):disconnect_all()
  assert(notes:output():midi(0):connect("smalti:midi_in") == 0)
  for number, port in ipairs({ "smalti:out_left", "smalti:out_right" }) do
    local input = back:input():audio(number - 1)
    input:disconnect_all()
    assert(input:connect(port) == 0)
  end
  sleep(2)
end

local function locate(frame)
  session:request_locate(frame, false, ARDOUR.LocateTransportDisposition.MustStop, by_user)
  sleep(1)
end

local function roll_to(frame)
  session:request_roll(by_user)
  local deadline = os.time() + 120
  while session:transport_sample() < frame and os.time() < deadline do sleep(0.05) end
  session:request_stop(false, false, by_user)
  sleep(2)
end

local function record(back)
  back:rec_enable_control():set_value(1, alone)
  locate(0)
  session:maybe_enable_record(false)
  roll_to(chords_end)
  back:rec_enable_control():set_value(0, alone)
  for region in back:playlist():region_list():iter() do
    print("REGION", region:position():samples(), region:start():samples())
  end
end

local function export(name)
  locate(0)
  local job = session:simple_export()
  job:set_name(name)
  job:set_folder(folder)
  job:set_range(0, chords_end)
  assert(job:set_preset(wav_at_session_rate) and job:check_outputs())
  job:run_export()
  sleep(2)
end

local function stop_in_mid_chord()
  locate(17 * rate)
  os.execute('jack_rec -f "$RIG/stop.wav" -d 8 -B 480000 smalti:out_left smalti:out_right >/dev/null 2>&1 &')
  roll_to(20 * rate)
  sleep(8)
end

local function play()
  session = assert(load_session(folder .. "/session", "session"))
  local back = session:route_by_name("return"):to_track()
  connect(session:route_by_name("notes"):to_track(), back)
  record(back)
  back:monitoring_control():set_value(1, alone) -- its input, and not what it has recorded
  for number = 1, 3 do export("export" .. number) end
  stop_in_mid_chord()
end

if os.getenv("TASK") == "create" then create() else play() end
session:save_state("", false, false, false, false, false)
close_session()
