"""Plays a script on core.wasm under wasm3 or wasmtime, and prints what drop-in/script.c prints."""
import sys

PAGE_BYTES, PAGES = 1024, 16
engine, path = sys.argv[1:]
wasm = open(path, "rb").read()
flash = bytearray(b"\xff" * PAGE_BYTES * PAGES)
seed = 0


def flash_read(address, pointer, length):
    write(pointer, flash[address : address + length])


def flash_write(address, pointer, length):
    for at, byte in enumerate(read(pointer, length), address):
        flash[at] &= byte


def flash_erase(address):
    flash[address : address + PAGE_BYTES] = b"\xff" * PAGE_BYTES


def repeatable_bytes(pointer, length):
    global seed
    for at in range(length):
        seed = (seed * 1664525 + 1013904223) % 2**32
        write(pointer + at, bytes([seed >> 24]))


IMPORTS = {"flashRead": flash_read, "flashWrite": flash_write, "flashErase": flash_erase, "random": repeatable_bytes}


def under_wasm3():
    import wasm3

    environment = wasm3.Environment()
    runtime = environment.new_runtime(65536)
    module = environment.parse_module(wasm)
    runtime.load(module)
    for name, function in IMPORTS.items():
        module.link_function("board", name, f"v({'i' * function.__code__.co_argcount})", function)

    def call(name, arguments):
        function = runtime.find_function(name)
        return function(*arguments[: function.num_args])

    def write(pointer, data):
        runtime.get_memory(0)[pointer : pointer + len(data)] = data

    return call, lambda pointer, length: bytes(runtime.get_memory(0)[pointer : pointer + length]), write


def under_wasmtime():
    import wasmtime

    store = wasmtime.Store()
    module = wasmtime.Module(store.engine, wasm)
    imports = [wasmtime.Func(store, wanted.type, IMPORTS[wanted.name]) for wanted in module.imports]
    exports = wasmtime.Instance(store, module, imports).exports(store)
    memory = exports["memory"]
    return (
        lambda name, arguments: exports[name](store, *arguments[: len(exports[name].type(store).params)]),
        lambda pointer, length: bytes(memory.read(store, pointer, pointer + length)),
        lambda pointer, data: data and memory.write(store, data, pointer),
    )


for line in sys.stdin:
    name, *numbers, data = line.split()
    if name == "start":
        call, read, write = {"wasm3": under_wasm3, "wasmtime": under_wasmtime}[engine]()
    if data != "0x":
        write(call("input", []), bytes.fromhex(data[2:]))
    result = call(name, [(int(number) + 2**31) % 2**32 - 2**31 for number in numbers])
    datagram = read(call("output", []), result).hex() if name == "poll" else ""
    print(name, result & 3 if name == "alertState" else result, datagram)
