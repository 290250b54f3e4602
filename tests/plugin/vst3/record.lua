-- Sings into both effects in Ardour, and records their MIDI and their buses to tracks.
local folder, seconds = arg[1], tonumber(arg[2])
local LAST, NORMAL = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
-- Ardour connects inputs on a thread of its own, at any later moment. An input that it also
-- connects to the sound card then hears everything a block late.
local AUTO_CONNECT = false

local backend = AudioEngine:set_backend("None (Dummy)", "", "")
backend:set_device_name("Silence")
backend:set_buffer_size(2048)
create_session(folder, "session", 48000)

local function audio_track(title, channels)
  return Session:new_audio_track(channels, channels, nil, 1, title, LAST, NORMAL, AUTO_CONNECT):front()
end

local function sing_into(name)
  local track = audio_track(name, 2)
  track:set_strict_io(false)
  local effect = ARDOUR.LuaAPI.new_plugin(Session, name, ARDOUR.PluginType.VST3, "")
  assert(not effect:isnil(), "Ardour did not find " .. name)
  track:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(Session, "singer"), 0, nil, true)
  track:add_processor_by_index(effect, 1, nil, true)
  track:panner_shell():set_bypassed(true) -- it would mix the buses
  return track:output(), effect
end

local function arm(track, input, output)
  input:disconnect_all()
  input:connect(output:name())
  track:rec_enable_control():set_value(1, PBD.GroupControlDisposition.NoGroup)
end

local stems, separator = sing_into("unbraid Separator")
local buses = audio_track("buses", 3) -- one track, so that Ardour aligns them alike
for bus = 0, 2 do
  arm(buses, buses:input():audio(bus), stems:audio(2 * bus))
end

local notes, tracker = sing_into("unbraid Pitch Tracker")
local midi = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1)
local track = Session:new_midi_track(midi, midi, false, ARDOUR.PluginInfo(), nil, nil, 1, "notes",
  LAST, NORMAL, AUTO_CONNECT):front()
arm(track, track:input():midi(0), notes:midi(0))

sleep(1)
Session:maybe_enable_record(false)
Session:request_roll(ARDOUR.TransportRequestSource.TRS_UI)
while Session:transport_sample() < 48000 * seconds do sleep(0.1) end
Session:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
repeat sleep(0.5) until not Session:transport_rolling()
print("latencies", separator:signal_latency(), tracker:signal_latency())
Session:save_state("", false, false, false, false, false)
close_session()
