"""A second decoder of wire version 2, written from docs/columns.md and docs/waveforms.md.

Reads JSON: {"columns": [{"period", "unit", "decimals", "scale", "text"}], "rates": [...], "records": [hex]}.
Writes, for each record, its readings as [column, time, status, value] or its leads as [waveform, time, period, samples].
"""
import json
import sys
from fractions import Fraction

import cbor2


def wrap(n):
    return (n + 2**31) % 2**32 - 2**31


class Range:
    def __init__(self, data):
        self.data = iter(data + bytes(3))
        self.range, self.code = 2**24, next(self.data) << 16 | next(self.data) << 8 | next(self.data)

    def bit(self, chance):
        bound = (self.range >> 8) * chance
        one = self.code < bound
        self.range, self.code = (bound, self.code) if one else (self.range - bound, self.code - bound)
        if self.range < 2**16:
            self.range, self.code = self.range << 8, self.code << 8 | next(self.data)
        return int(one)

    def plain(self, n):
        return sum(self.bit(128) << place for place in reversed(range(n)))


class Flag:
    def __init__(self, prior):
        self.p, self.uses = 16 * prior, 0

    def read(self, source):
        bit = source.bit(self.p >> 4 | 1)
        s = 2 if self.uses < 2 else 3 if self.uses < 6 else 4
        self.p += (4095 - self.p) >> s if bit else -(self.p >> s)
        self.uses += 1
        return bit


class Model:
    def __init__(self, priors, mean=0):
        self.flags, self.history, self.sign, self.mean = [Flag(prior) for prior in priors], 0, 0, mean

    def read(self, source):
        b = self.flags[self.history].read(source)
        self.history = (2 * self.history + b) & 3
        if not b:
            return 0
        self.sign = self.flags[4 + self.sign].read(source)
        k, n = (self.mean >> 6).bit_length(), 0
        while self.flags[6 + n].read(source) if n < 3 else source.plain(1):
            n += 1
        size = 2 ** (k + n) + source.plain(k + n) - 2**k
        self.mean += 4 * min(size, 16 << min(k, 16)) - (self.mean >> 2)
        return -(size + 1) if self.sign else size + 1


class Column:
    def __init__(self, index, spec, count):
        self.index, self.period, self.text = index, spec.get("period"), spec.get("text")
        self.changes = Model([48, 48, 80, 160, 128, 128, 80, 96, 96])
        self.times = Model([4, 128, 96, 192, 128, 128, 192, 192, 128])
        self.values = Model([248, 0, 0, 0, 8, 0, 48, 192, 128], 4096)
        self.unusual, self.minute, self.grid = Flag(1), Flag(224), Flag(112)
        self.successor = (index + 1) % count
        self.status = self.value = self.offset = self.step = 0
        self.follows = self.leads = self.seen = False
        self.interval = None
        if not self.period and spec.get("unit") in ("ms", "s"):
            one = Fraction(spec.get("scale", "1")) * (1000 if spec["unit"] == "s" else 1) / 10 ** spec["decimals"]
            self.interval = one if max(one.numerator, one.denominator) <= 10**6 else None

    def ms(self, value):
        n, d = self.interval.numerator, self.interval.denominator
        return wrap((value * n + (d >> 1)) % 2**32 // d)

    def read_value(self, source):
        if self.text:
            return bytes(source.plain(8) for _ in range(source.plain(7))).decode()
        on_grid = self.interval == 1 and self.grid.read(source)
        number, self.values = self.values.read(source), self.changes
        g = (8 * self.value + 62) % 2**32 // 125
        self.value = wrap(125 * (g + number) + 4) >> 3 if on_grid else wrap(self.value + number)
        return self.value


def read_stream(data, specs, tick):
    source, readings = Range(data), []
    columns = [Column(index, spec, len(specs)) for index, spec in enumerate(specs)]
    p = columns[-1]
    while True:
        c = columns[p.successor]
        if (p.minute if p.offset < 60000 <= c.offset + c.step else p.unusual).read(source):
            if source.plain(1):
                return readings
            p.successor = source.plain((len(columns) - 1).bit_length())
            c = columns[p.successor]
            if source.plain(1):
                c.status = source.plain(13)
        before = c.value
        value = None if c.status & 31 else c.read_value(source)
        if not c.seen or (c.follows and p.offset != c.offset):
            expected = p.offset
        elif c.interval:
            expected = c.offset + c.ms(before if c.leads else c.value)
        else:
            expected = c.offset + c.step
        t = wrap(expected + c.times.read(source))
        d = t - c.offset
        if c.interval and c.seen and (d == c.ms(before)) != (d == c.ms(c.value)):
            c.leads = d == c.ms(before)
        c.follows = t == p.offset and p is not c and bool(readings)
        c.step = c.period or (d if c.seen else 0)
        c.offset, c.seen, p = t, True, c
        readings.append([c.index, tick + t, c.status, value])


class Bits:
    def __init__(self, data):
        self.bits, self.at = "".join(f"{byte:08b}" for byte in data).rstrip("0")[:-1], 0

    def read(self, n):
        assert self.at + n <= len(self.bits)
        self.at += n
        return int("0" + self.bits[self.at - n : self.at], 2)

    def signed(self, n):
        value = self.read(n)
        return value - (value >> (n - 1) << n)

    def gamma(self):
        return self.read(2 * (self.bits.index("1", self.at) - self.at) + 1)


def unfold(n):
    return -(n + 1) // 2 if n % 2 else n // 2


class Lead:
    def __init__(self, bits, long, order, before):
        self.long, self.missing = long, False
        self.plain, self.shift, self.width = bits.read(1), bits.gamma() - 1, bits.read(5)
        if self.plain:
            self.signed = bits.read(1)
            return
        # `last`, and then as many differences as the order uses.
        self.d = [unfold(bits.read(self.width))] + [0] * (order - 1)
        self.mean = 24 << bits.read(5)
        self.w = [bits.signed(4) << 24 if i < 2 or long else 0 for i in range(6)]
        self.near, self.far = [bits.signed(4) << 24 if before > i else 0 for i in range(2)]
        self.h = [0] * 6

    def read(self, bits, a, b):
        """The sample, and its change."""
        if self.plain:
            return (bits.signed if self.signed else bits.read)(self.width) << self.shift, 0
        if self.missing and bits.read(1):
            return None, 0
        k, high = max((self.mean >> 4).bit_length() - 1, 0), 0
        while high < 8 and not bits.read(1):
            high += 1
        g = bits.gamma() if high == 8 else None
        self.missing = g == 1
        if self.missing:
            return None, 0
        folded = ((g + 6 if g else high) << k) + bits.read(k)
        across = wrap(512 + (self.near >> 16) * a + (self.far >> 16) * b)
        total = wrap(across + sum((w >> 16) * h for w, h in zip(self.w, self.h)))
        error = -unfold(folded) if total & 512 else unfold(folded)
        carried = change = wrap((total >> 10) + error)
        for i in reversed(range(len(self.d))):
            carried = self.d[i] = wrap(self.d[i] + carried)
        step = (2**18 >> k) * ((error > 0) - (error < 0))
        self.near = wrap(self.near + (wrap(step * a) >> 2))
        self.far = wrap(self.far + (wrap(step * b) >> 2))
        self.w = [wrap(w + (wrap(step * h) >> (i == 0))) for i, (w, h) in enumerate(zip(self.w, self.h))]
        own = wrap(change - (across >> 10))
        self.h = [own, wrap(own - self.h[0])] + (self.h[1:5] if self.long else [0] * 4)
        self.mean += 4 * min(folded, 2**26) + 2 - (self.mean >> 2)
        return self.d[0] << self.shift, change


def read_waveform(rates, tick, waveform, stream, skew=0):
    bits = Bits(stream)
    long, order = bits.read(1), bits.read(2) + 1
    leads, positions = [Lead(bits, long, order, 0)], [waveform]
    while bits.read(1):
        positions.append(positions[-1] + bits.gamma())
        leads.append(Lead(bits, long, order, len(leads)))
    frames, repeats = [], 0
    while bits.at < len(bits.bits):
        frame, a, b = [], 0, 0
        for lead in leads:
            sample, change = lead.read(bits, a, b)
            frame.append(sample)
            a, b = change, a
        repeats = repeats + 1 if frames and frame == frames[-1] else 0
        frames.append(frame)
        if repeats == 12:
            frames += [frame] * (bits.gamma() - 1)
            repeats = 0
    period = 1000 / rates[waveform] * (1 + skew / 2**20)
    return [[position, tick, period, samples] for position, samples in zip(positions, zip(*frames))]


def read_record(device, record):
    if record[0] == -8:
        return {"leads": read_waveform(device["rates"], *record[3:])}
    tick, *items = record[3:] if record[0] == -9 else record[2:]
    if isinstance(items[0], list):
        return {"readings": read_stream(items[0][0], device["columns"], tick)}
    return {"readings": [[column, tick, 0, value] for column, value in enumerate(items) if value is not None]}


if __name__ == "__main__":
    given = json.load(sys.stdin)
    json.dump([read_record(given, cbor2.loads(bytes.fromhex(record))) for record in given["records"]], sys.stdout)
