"""Writes synthetic EDF and WFDB files into a folder with pyedflib and wfdb, and prints what those read back."""
import datetime
import json
import os
import sys

import numpy as np
import pyedflib
import wfdb

os.chdir(sys.argv[1])
random = np.random.default_rng(1)
START = datetime.datetime(2024, 3, 14, 22, 30, 5)
files = {}


def signal(label, unit, rate, counts, values):
    counts = [None if np.isnan(value) else int(count) for count, value in zip(counts, values)]
    return {"label": label, "unit": unit, "rate": rate, "counts": counts, "values": np.nan_to_num(values).tolist()}


def edf(name, file_type, bits):
    top = 2 ** (bits - 1)
    kinds = [("ECG V5", "uV", 256, -3200, 3200), ("Resp", "mV", 12.5, 7.5, -2.5), ("SpO2", "%", 1, 0, 100)]
    with pyedflib.EdfWriter(name, len(kinds), file_type) as writer:
        writer.setStartdatetime(START)
        writer.setSignalHeaders([
            {"label": label, "dimension": unit, "sample_frequency": rate, "physical_min": low, "physical_max": high,
             "digital_min": -top, "digital_max": top - 1}
            for label, unit, rate, low, high in kinds
        ])
        waves = [random.uniform(min(low, high), max(low, high), int(rate * 40)) for _, _, rate, low, high in kinds[:2]]
        writer.writeSamples([*waves, np.arange(61.0, 101.0)])
        if file_type in (pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS):
            writer.writeAnnotation(3.5, 1, "Lights off")
    with pyedflib.EdfReader(name) as reader:
        files[name] = {
            "start": reader.getStartdatetime().isoformat(),
            "signals": [
                signal(reader.getLabel(at), reader.getPhysicalDimension(at), reader.getSampleFrequency(at),
                       reader.readSignal(at, digital=True), reader.readSignal(at))
                for at in range(len(kinds))
            ],
        }


def read_back(name):
    digital, physical = (wfdb.rdrecord(name, physical=each, smooth_frames=False) for each in (False, True))
    files[name + ".hea"] = {
        "start": digital.base_datetime.isoformat(),
        "signals": [
            signal(label, digital.units[at], digital.fs * digital.samps_per_frame[at], digital.e_d_signal[at],
                   physical.e_p_signal[at])
            for at, label in enumerate(digital.sig_name)
        ],
    }


def record(name, fmt, bits, per_frame=(1, 1, 1), frames=6001):
    """Three signals and an odd length, so that format 212's pairs straddle frames and the last is half empty."""
    top = 2 ** (min(bits, 24) - 1)
    counts = [random.integers(-top + 1, top, frames * each) for each in per_frame]
    counts[1][[0, 100, 101, -1]] = -(2 ** (bits - 1))
    wfdb.wrsamp(name, fs=360, units=["mV", "uV", "mmHg"], sig_name=["MLII", "V5", "ABP mean"], e_d_signal=counts,
                samps_per_frame=list(per_frame), fmt=[fmt] * 3, adc_gain=[200, 7.247, 12.84], baseline=[24, 0, -100],
                base_datetime=START + datetime.timedelta(milliseconds=250))


edf("plain.edf", pyedflib.FILETYPE_EDF, 16)
edf("plus.edf", pyedflib.FILETYPE_EDFPLUS, 16)
edf("plus.bdf", pyedflib.FILETYPE_BDFPLUS, 24)
for fmt, bits in [("16", 16), ("24", 24), ("32", 32), ("80", 8), ("212", 12)]:
    record("f" + fmt, fmt, bits)
    read_back("f" + fmt)
record("frames", "212", 12, (2, 1, 2))
read_back("frames")

# The writer makes no skew, offset or segments, so these headers are edited or written here.
with open("f16.hea") as header, open("skew.hea", "w") as out:
    lines = header.read().splitlines()
    lines[0] = lines[0].replace("f16", "skew").replace("6001", "6000")
    for at, form in enumerate(["16+6", "16:3+6", "16+6"], 1):
        fields = lines[at].split()
        # The offset drops a frame, so the checksum no longer holds.
        fields[1], fields[6] = form, "0"
        lines[at] = " ".join(fields)
    out.write("\n".join(lines) + "\n")
read_back("skew")
record("second", "16", 16)
with open("joined.hea", "w") as out:
    out.write("joined/2 3 360 12002 22:30:05 14/03/2024\nf16 6001\nsecond 6001\n")
read_back("joined")
json.dump(files, sys.stdout)
