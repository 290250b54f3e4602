"""A small VST3 host, for what pedalboard cannot do: real time, extra buses, MIDI and a view."""

import ctypes as c
import struct
import sys
from pathlib import Path
from uuid import UUID

import numpy as np

REAL_TIME, PREFETCH, OFFLINE = 0, 1, 2
AUDIO_BUS, MIDI_BUS, INPUT, OUTPUT = 0, 1, 0, 1
VALUES_CHANGED, LATENCY_CHANGED = 4, 8
AUTOMATABLE, READ_ONLY, BYPASS = 1, 2, 1 << 16

POINTER, INT, ID, DOUBLE = c.c_void_p, c.c_int32, c.c_uint32, c.c_double
_PLAYING, _LOOPING, _HAS_BEATS_TEMPO_AND_METRE = 2, 4, 1 << 9 | 1 << 10 | 1 << 13


def _identifier(text):
    return UUID(text).bytes_le if sys.platform == "win32" else UUID(text).bytes


_COMPONENT = _identifier("E831FF31F2D54301928EBBEE25697802")
_PROCESSOR = _identifier("42043F99B7DA453CA569E79D9AAEC33D")
_CONTROLLER = _identifier("DCD7BBE37742448DA874AACC979C759E")
_RUN_LOOP = _identifier("18C3536697764F1A9C5B83857A871389")
_APPLICATION = _identifier("58E595CCDB2D49698B6AAF8C36A664E5")
_SCALING = _identifier("65ED96908AC445258AADEF7A72EA703F")


class Bus(c.Structure):
    _fields_ = (("channels", INT), ("silent", c.c_uint64), ("samples", c.POINTER(POINTER)))


class Block(c.Structure):
    _fields_ = (
        *((name, INT) for name in ("mode", "size", "frames", "input_count", "output_count")),
        *((name, c.POINTER(Bus)) for name in ("inputs", "outputs")),
        *((name, POINTER) for name in ("changes", "reports", "events_in", "events", "transport")),
    )


def call(target, index, *arguments, returns=INT):
    """Method number `index` of one of the plugin's objects."""
    method = c.cast(target, c.POINTER(c.POINTER(POINTER)))[0][index]
    return c.CFUNCTYPE(returns)(method)(POINTER(target), *arguments)


class Object:
    """One of the host's objects. Each method is (function, result type, argument types...)."""

    def __init__(self, *methods, also=None):
        def query(wanted, found):
            found[0] = self.address if c.string_at(wanted, 16) == also else None
            return 0 if found[0] else -1

        unknown = (query, INT, POINTER, c.POINTER(POINTER)), (lambda: 1, ID), (lambda: 1, ID)
        self._methods = [
            c.CFUNCTYPE(result, POINTER, *types)(lambda _, *given, f=function: f(*given) or 0)
            for function, result, *types in (*unknown, *methods)
        ]
        self._table = (POINTER * len(self._methods))(*(c.cast(m, POINTER) for m in self._methods))
        self._self = c.pointer(self._table)
        self.address = c.addressof(self._self)
        self._as_parameter_ = POINTER(self.address)


_UNUSED = (lambda: 0, INT)


def _text(data):
    return data.decode("utf-16-le").partition("\0")[0]


def _bus(rows):
    if rows is None:  # as dawdreamer passes an inactive one
        return Bus(2, 0, (POINTER * 2)())
    return Bus(len(rows), 0, (POINTER * len(rows))(*(row.ctypes.data for row in rows)))


def _stream(data):
    def read(target, size, count):
        count[0] = len(part := bytes(data[:size]))
        c.memmove(target, part, len(part))
        del data[:size]

    def write(source, size, count):
        data.extend(c.string_at(source, size))
        count[0] = size

    return Object(*((method, INT, POINTER, INT, c.POINTER(INT)) for method in (read, write)))


def _changes(points):
    """The parameter changes of a block, and the objects that must outlive it."""

    def queue(id_, point):
        def get(_, offset, found):
            offset[0], found[0] = point

        getter = (get, INT, INT, c.POINTER(INT), c.POINTER(DOUBLE))
        return Object((lambda: id_, ID), (lambda: 1, INT), getter)

    queues = [queue(*point) for point in points.items()]
    return Object((lambda: len(queues), INT), (lambda n: queues[n].address, POINTER, INT))


class Host:
    """One instance of an effect. `events` holds (sample, kind, channel, number, value)."""

    def __init__(self, bundle, kind, name="Tests"):
        library = next(Path(bundle).glob("Contents/*/unbraid*"))
        self.library = c.CDLL(str(library))
        self.library.GetPluginFactory.restype = POINTER
        factory, class_info = self.library.GetPluginFactory(), c.create_string_buffer(116)
        call(factory, 5, ("stems", "pitch").index(kind), class_info)
        self._component = self._get(factory, 6, class_info.raw[:16], _COMPONENT)
        self._processor = self._get(self._component, 0, _PROCESSOR)
        self._controller = self._get(self._component, 0, _CONTROLLER)
        spelt = f"{name}\0".encode("utf-16-le")
        give_name = (lambda text: c.memmove(text, spelt, len(spelt)) and 0, INT, POINTER)
        call(self._component, 3, Object(give_name, also=_APPLICATION))
        self.takes_events = True  # or else its list is full
        self.events, self.edits, self.restarts = [], [], []
        self._handler = Object(
            _UNUSED,
            (lambda id_, value: self.edits.append((id_, value)), INT, ID, DOUBLE),
            _UNUSED,
            (self.restarts.append, INT, INT),
        )
        call(self._controller, 16, self._handler)
        self._events = Object(_UNUSED, _UNUSED, (self._add_event, INT, POINTER))
        self.parameters = dict(map(self._parameter, range(call(self._controller, 8))))
        self.buses = [self._bus_name(0, n) for n in range(call(self._component, 7, 0, 1))]
        self.midi_buses = [self._bus_name(1, n) for n in range(call(self._component, 7, 1, 1))]
        self._automation = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.activate(False)
        call(self._component, 4)
        for interface in self._controller, self._processor, self._component:
            call(interface, 2)

    def start(self, rate, channels=2, block=256, mode=OFFLINE):
        self.activate(False)
        assert self.set_channels(channels)
        self.set_up(rate, block, mode)
        self.activate(True)
        self.events.clear()
        self.clock = self.position = 0
        self.playing, self.looping, self.tempo_bpm = True, False, 0

    def set_channels(self, channels):
        speakers = (c.c_uint64 * 9)(*[2**channels - 1] * 9)
        return call(self._processor, 3, speakers, 1, speakers, len(self.buses)) == 0

    def set_up(self, rate, block, mode):
        self.rate, self.block, self.mode = rate, block, mode
        return call(self._processor, 7, struct.pack("3id", mode, 0, block, rate)) == 0

    def activate_bus(self, media, direction, bus, on):
        assert call(self._component, 10, media, direction, bus, on) == 0

    def activate(self, on):
        call(self._component, 11, on)
        call(self._processor, 8, on)

    @property
    def latency(self):
        return call(self._processor, 6)

    def process(self, audio, absent=()):
        """(buses, channels, samples), in blocks. The `absent` buses get null buffers."""
        audio = np.ascontiguousarray(audio, np.float32)
        out = np.full((len(self.buses), *audio.shape), np.nan, np.float32)
        for start in range(0, audio.shape[1], self.block):
            span = slice(start, start + self.block)
            buses = [None if n in absent else bus[:, span] for n, bus in enumerate(out)]
            self._process(audio[:, span], buses)
        return out

    def _process(self, audio, buses):
        frames = audio.shape[1]
        inputs, outputs = _bus(audio), (Bus * len(buses))(*map(_bus, buses))
        transport = c.create_string_buffer(self._transport())
        block = Block(self.mode, 0, frames, 1, len(buses), c.pointer(inputs), outputs)
        block.events, block.transport = self._events.address, c.addressof(transport)
        if self._automation:
            changes, self._automation = _changes(self._automation), {}
            block.changes = changes.address
        self.result = call(self._processor, 9, c.byref(block))
        self.clock += frames
        self.position += frames * self.playing

    def _transport(self):
        """In four-four time, if it has a tempo."""
        state = _PLAYING * self.playing | _LOOPING * self.looping
        state |= _HAS_BEATS_TEMPO_AND_METRE * bool(self.tempo_bpm)
        beats = self.position / self.rate * self.tempo_bpm / 60
        fields = state, self.rate, self.position, beats, self.tempo_bpm, 4, 4
        return struct.pack("Idq16xd24xd2i", *fields)

    def __getitem__(self, title):
        id_ = self.parameters[title][0]
        normalised = call(self._controller, 14, id_, returns=DOUBLE)
        return call(self._controller, 12, id_, DOUBLE(normalised), returns=DOUBLE)

    def __setitem__(self, title, plain):
        id_, normalised = self.point(title, plain)
        call(self._controller, 15, id_, DOUBLE(normalised))

    def automate(self, title, plain, offset=0):
        """With the next block, and unknown to the controller."""
        id_, normalised = self.point(title, plain)
        self._automation[id_] = offset, normalised

    def point(self, title, plain):
        id_ = self.parameters[title][0]
        return id_, call(self._controller, 13, id_, DOUBLE(plain), returns=DOUBLE)

    def text(self, title):
        (id_, normalised), text = self.point(title, self[title]), c.create_string_buffer(256)
        call(self._controller, 10, id_, DOUBLE(normalised), text)
        return _text(text.raw)

    def enter(self, title, text):
        id_, found = self.parameters[title][0], DOUBLE()
        understood = call(
            self._controller, 11, id_, f"{text}\0".encode("utf-16-le"), c.byref(found)
        )
        return understood == 0 and call(self._controller, 15, id_, found) == 0

    def save(self):
        data = bytearray()
        assert call(self._component, 13, _stream(data)) == 0
        return bytes(data)

    def load(self, state):
        return call(self._component, 12, _stream(bytearray(state))) == 0

    def open_view(self, window=0):
        timers = []
        add = (lambda timer, _: timers.append(timer), INT, POINTER, c.c_uint64)
        self._frame = Object(_UNUSED, _UNUSED, add, (timers.remove, INT, POINTER), also=_RUN_LOOP)
        self._timers, self._view = timers, call(self._controller, 17, b"editor", returns=POINTER)
        call(self._view, 12, self._frame)
        kind = b"HWND" if sys.platform == "win32" else b"X11EmbedWindowID"
        assert call(self._view, 4, POINTER(window), kind) == 0

    def resizes_before_attaching(self, scale):
        """The sizes that a view asks its frame for, when it is given a scale."""
        sizes, view = [], call(self._controller, 17, b"editor", returns=POINTER)
        frame = Object((lambda _, size: sizes.append(size[2:4]), INT, POINTER, c.POINTER(INT)))
        call(view, 12, frame)
        scaling = self._get(view, 0, _SCALING)
        assert call(scaling, 3, c.c_float(scale)) == 0
        for interface in scaling, view:
            call(interface, 2)
        return sizes

    def tick(self):
        for timer in self._timers:
            call(timer, 3)

    def close_view(self):
        call(self._view, 5)
        call(self._view, 2)

    @staticmethod
    def _get(target, index, *arguments):
        found = POINTER()
        assert call(target, index, *arguments, c.byref(found)) == 0
        return found.value

    def _parameter(self, index):
        call(self._controller, 9, index, info := c.create_string_buffer(792))
        id_, title, _, unit, _, _, _, flags = struct.unpack("I256s256s256sidii", info.raw)
        return _text(title), (id_, _text(unit), flags)

    def _bus_name(self, media, index):
        call(self._component, 8, media, 1, index, info := c.create_string_buffer(276))
        return _text(info.raw[12:268])

    def _add_event(self, address):
        if not self.takes_events:
            return 1
        event = c.string_at(address, 48)
        _, offset, _, _, kind = struct.unpack_from("iidHH", event)
        if kind in (0, 1):
            channel, key, _, velocity = struct.unpack_from("hhff", event, 24)
            fields = ("on", channel, key, velocity) if kind == 0 else ("off", channel, key, 0)
        else:
            number, channel, low, high = struct.unpack_from("4B", event, 24)
            bend = "bend", channel, 0, 128 * high + low - 8192
            fields = bend if number == 129 else ("control", channel, number, low)
        self.events.append((self.clock + offset, *fields))
        return 0
