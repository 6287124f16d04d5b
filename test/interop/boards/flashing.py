"""Gives pyOCD's own parser and loader a `pyocd` command line, with no probe, and prints each page that it erases."""
import sys
from unittest.mock import MagicMock

from pyocd.__main__ import PyOCDTool
from pyocd.core.session import Session
from pyocd.flash.file_programmer import FileProgrammer
from pyocd.flash.flash import Flash
from pyocd.target import TARGET


class ListedFlash(Flash):
    """Stands in for the code that pyOCD would run on the chip."""

    is_double_buffering_supported = False

    def init(self, *arguments, **options):
        pass

    uninit = cleanup = program_page = init

    def erase_all(self):
        print("all")

    def erase_sector(self, address):
        print(address)


arguments = PyOCDTool().build_parser().parse_args(sys.argv[1:])
session = Session(None, no_config=True, hide_programming_progress=True, smart_flash=False, keep_unwritten=False)
target = MagicMock(session=session, memory_map=TARGET[arguments.target_override].MEMORY_MAP, debug_sequence_delegate=None)
target.selected_core.node_name = None
session._board = MagicMock(target=target)
region = target.memory_map.get_boot_memory()
region.flash = ListedFlash(target, region.algo)
region.flash.region = region
FileProgrammer(session, chip_erase=arguments.erase).program(*arguments.file)
