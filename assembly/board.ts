// All that the core asks of the world (docs/core.md). The file's name is the import module's.
export declare function flashRead(address: u32, pointer: usize, length: u32): void;
export declare function flashWrite(address: u32, pointer: usize, length: u32): void;
export declare function flashErase(address: u32): void;
export declare function random(pointer: usize, length: u32): void;
export declare function aes(key: usize, block: usize): void;
