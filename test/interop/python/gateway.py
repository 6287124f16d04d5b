"""An aiocoap OSCORE server that acknowledges one boot of one device.

Usage: gateway.py STATE_FOLDER SECRET KEY_ID ID_CONTEXT, the last three in hex.
Prints its port, and then each decrypted payload in hex.
"""

import asyncio
import json
import socket
import sys
import time
from pathlib import Path

import aiocoap
import cbor2
from aiocoap.credentials import CredentialsMap
from aiocoap.oscore import COSE_KID_CONTEXT
from aiocoap.oscore_sitewrapper import OscoreSiteWrapper
from aiocoap.resource import Resource, Site


class OneBoot(CredentialsMap):
    """RFC 8613 lets a request leave its ID Context out. aiocoap's own look-up then finds no context."""

    def find_oscore(self, unprotected):
        return super().find_oscore({COSE_KID_CONTEXT: self[":device"].id_context, **unprotected})


class Records(Resource):
    async def render_post(self, request):
        if ":device" not in request.remote.authenticated_claims:
            return aiocoap.Message(code=aiocoap.UNAUTHORIZED)
        print(f"payload {request.payload.hex()}", flush=True)
        seconds, millis = divmod(time.time_ns() // 1_000_000, 1000)
        return aiocoap.Message(code=aiocoap.CHANGED, payload=cbor2.dumps([seconds, millis, 0]))

    render_ipatch = render_post


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


async def main(state, secret, key_id, id_context):
    settings = {"secret_hex": secret, "sender-id_hex": "", "recipient-id_hex": key_id, "id-context_hex": id_context}
    Path(state, "settings.json").write_text(json.dumps(settings))
    credentials = OneBoot()
    credentials.load_from_dict({":device": {"oscore": {"basedir": f"{state}/"}}})
    site = Site()
    site.add_resource([], Records())
    site.add_resource(["2"], Records())
    port = free_port()
    await aiocoap.Context.create_server_context(
        OscoreSiteWrapper(site, credentials), bind=("127.0.0.1", port), transports=["simplesocketserver"]
    )
    print(f"port {port}", flush=True)
    await asyncio.Future()


asyncio.run(main(*sys.argv[1:]))
