"""Bumble's virtual controllers in place of radios: one on a pty for the hub, and one for each board that connects by TCP.

Usage: air.py PTY. A line on stdin is `unplug` or `plug`, for the hub's adapter. Connections are cut inside frames, in
both directions. What happens is printed.
"""

import asyncio
import itertools
import sys

from bumble import hci
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.transport.common import PacketParser
from bumble.transport.pty import open_pty_transport

HUB = 'F0:F0:F0:F0:F0:F0'
ATT_CHANNEL = b'\x04\x00'
DIRECTIONS = {0x1B: 'up', 0x52: 'down'}
# Which of a board's packets inside a frame, counted in each direction, is the last that its connection sees.
CUTS = {'up': {4, 30, 55}, 'down': {3, 12}}
END = 0xC0


class Air(LocalLink):
    def __init__(self):
        super().__init__()
        self.counts = {}
        self.longest = 0

    def send_acl_data(self, sender, address, transport, data):
        connection = sender.le_connections.get(address)
        receiver = self.find_le_controller(address)
        if not connection or not receiver:
            return
        direction = DIRECTIONS.get(data[4]) if data[2:4] == ATT_CHANNEL else None
        if direction == 'up' and len(data) - 4 > self.longest:
            self.longest = len(data) - 4
            print(f'longest notification {self.longest}', flush=True)
        # Bumble would name the sender by its random address, which the hub does not use.
        receiver.on_link_acl_data(connection.self_address, transport, data)
        if direction and data[-1] != END:
            board = sender if direction == 'up' else receiver
            if next(self.counts.setdefault((board, direction), itertools.count(1))) in CUTS[direction]:
                print(f'cut {direction}', flush=True)
                asyncio.get_running_loop().call_soon(cut, board)


def cut(controller):
    for connection in list(controller.le_connections.values()):
        peer = controller.link.find_le_controller(connection.peer_address)
        for end, address in (controller, connection.peer_address), (peer, connection.self_address):
            if end and address in end.le_connections:
                end.on_le_disconnected(end.le_connections[address], hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR)


class Radio(Controller):
    def on_hci_reset_command(self, command):
        # Bumble's own resets nothing.
        self.le_scan_enable = False
        self.pending_le_connection = None
        return super().on_hci_reset_command(command)


async def main(pty):
    air = Air()

    async def serve_board(reader, writer):
        board = Radio('board', host_sink=type('Sink', (), {'on_packet': staticmethod(writer.write)})(), link=air)
        parser = PacketParser(board)
        while data := await reader.read(4096):
            parser.feed_data(data)

    server = await asyncio.start_server(serve_board, '127.0.0.1', 0)
    print(f'port {server.sockets[0].getsockname()[1]}', flush=True)
    while command := (await asyncio.to_thread(sys.stdin.readline)).strip():
        if command == 'plug':
            transport = await open_pty_transport(pty)
            hub = Radio('hub', transport.source, transport.sink, air, HUB)
        else:
            hub.host = None
            cut(hub)
            air.remove_controller(hub)
            await transport.close()


asyncio.run(main(sys.argv[1]))
