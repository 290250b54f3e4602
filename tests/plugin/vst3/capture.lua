-- Records a counter in Ardour, and plays that through both effects from within the third bar.
local LAST, NORMAL = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
local UI = ARDOUR.TransportRequestSource.TRS_UI

local backend = AudioEngine:set_backend("None (Dummy)", "", "")
backend:set_device_name("Silence")
backend:set_buffer_size(2048)
create_session(arg[1], "session", 48000)

local function mono_track(title)
  return Session:new_audio_track(1, 1, nil, 1, title, LAST, NORMAL, false):front()
end

local function roll(from_s, until_s)
  sleep(1)
  Session:request_locate(from_s * 48000, false, ARDOUR.LocateTransportDisposition.MustStop, UI)
  sleep(0.5)
  Session:request_roll(UI)
  while Session:transport_sample() < until_s * 48000 do sleep(0.1) end
  Session:request_stop(false, false, UI)
  repeat sleep(1) until not Session:transport_rolling()
end

local source, track = mono_track("source"), mono_track("played")
source:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(Session, "counter"), 0, nil, true)
source:panner_shell():set_bypassed(true)
track:input():audio(0):connect(source:output():audio(0):name())
track:rec_enable_control():set_value(1, PBD.GroupControlDisposition.NoGroup)
sleep(0.5)
Session:maybe_enable_record(false)
roll(4, 6)
track:rec_enable_control():set_value(0, PBD.GroupControlDisposition.NoGroup)
local region = track:playlist():region_list():table()[1]
print("file begins at", region:position():samples() - region:start():samples())

for index, name in ipairs({ "unbraid Pitch Tracker", "unbraid Separator" }) do
  local effect = ARDOUR.LuaAPI.new_plugin(Session, name, ARDOUR.PluginType.VST3, "")
  track:add_processor_by_index(effect, index - 1, nil, true)
end
roll(4.5, 5.5)
close_session()
