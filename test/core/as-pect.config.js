const PAGE_BYTES = 1024;
const PAGES = 8;

export default {
  entries: ['test/core/*.spec.ts'],
  include: [],
  disclude: [/node_modules/],
  async instantiate(memory, createImports, instantiate, binary) {
    const flash = new Uint8Array(PAGE_BYTES * PAGES).fill(0xff);
    const span = (pointer, length) => new Uint8Array(memory.buffer, pointer, length);
    const board = {
      flashRead: (address, pointer, length) => span(pointer, length).set(flash.subarray(address, address + length)),
      flashWrite: (address, pointer, length) => span(pointer, length).forEach((byte, at) => (flash[address + at] &= byte)),
      flashErase: (address) => flash.fill(0xff, address, address + PAGE_BYTES),
      random: (pointer, length) => span(pointer, length).fill(0x5a),
      aes: () => undefined,
    };
    return instantiate(binary, createImports({ env: { memory }, board }));
  },
  outputBinary: false,
};
