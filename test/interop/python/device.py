"""A second device, written from docs/protocol.md, with aiocoap's OSCORE.

Usage: device.py KEY_FILE COAP_URL STATE_FOLDER UNIX_SECONDS. Prints each response as a line of JSON.
An update that is on offer is fetched into STATE_FOLDER.
"""

import asyncio
import hashlib
import json
import os
import sys
from pathlib import Path

import aiocoap
import cbor2

QUANTITY = 0
SPO2 = ["spo2", 150456, [QUANTITY, "%", 1], 1000]
PULSE = ["pulse", 149530, [QUANTITY, "/min", 0], 1000]
DOCUMENT = cbor2.dumps(
    [1, "Python oximeter", "Example Medical", "PY-1", 69641, [60000, 300000], [["vd", 69642, [["ch", 69643, [SPO2, PULSE]]]]], [], []]
)
HASH = hashlib.sha256(DOCUMENT).digest()[:8]
BLOCK = 48
KNOWN = 1
IDLE, FETCHING, READY = range(3)


def gamma(n):
    return "0" * (n.bit_length() - 1) + f"{n:b}"


def wide(n):
    return gamma((n >> 6) + 1) + f"{n & 63:06b}"


def column(values):
    """The bit stream for values that are one period apart."""
    bits, repeats = gamma(1) + gamma(1) + wide(abs(values[0])) + str(int(values[0] < 0)), 0
    for before, value in zip(values, values[1:]):
        step = abs(value - before)
        if step == 0:
            repeats += 1
            continue
        bits += gamma(repeats + 1) + gamma(step if step < 3 else step + 1) + str(int(value < before))
        repeats = 0
    if repeats:
        bits += gamma(repeats + 1)
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


async def main(key_file, url, state, seconds):
    key = json.loads(Path(key_file).read_text())
    settings = {
        "secret_hex": key["secret"],
        "sender-id_hex": key["keyId"],
        "recipient-id_hex": "",
        "id-context_hex": os.urandom(8).hex(),
    }
    Path(state, "settings.json").write_text(json.dumps(settings))
    context = await aiocoap.Context.create_client_context()
    context.client_credentials.load_from_dict({f"{url}/*": {"oscore": {"basedir": f"{state}/"}}})

    async def post(*records, path=""):
        payload = b"".join(map(cbor2.dumps, records))
        response = await context.request(aiocoap.Message(code=aiocoap.POST, uri=f"{url}/{path}", payload=payload)).response
        print(json.dumps({"code": response.code.dotted, "payload": response.payload.hex()}))
        return cbor2.loads(response.payload)

    seq = iter(range(100))
    _, _, flags, *_ = await post([-1, 0, next(seq), 0, 1, HASH], [-2, 0, next(seq), 0, int(seconds), 250])
    if not flags & KNOWN:
        for offset in range(0, len(DOCUMENT), BLOCK):
            await post([-3, 0, next(seq), 0, HASH, len(DOCUMENT), offset, DOCUMENT[offset : offset + BLOCK]])
    await post([0, next(seq), 1000, 970, 61], [0, next(seq), 2000, column([965, 965, 965, 966, 900, 900])])

    image, size = await post([0, IDLE, 0, 0], path="u")
    if image:
        fetched = b""
        while len(fetched) < size:
            fetched += await post([image, FETCHING, len(fetched), 1000], path="u")
        await post([image, READY, size, 0], path="u")
        Path(state, "image").write_bytes(fetched)
    await context.shutdown()


asyncio.run(main(*sys.argv[1:]))
