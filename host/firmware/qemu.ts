import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFile } from 'node:fs/promises';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { FhirwickError } from '../model/errors.js';
import type { Chip } from './boards.js';
import { Debugger } from './gdb.js';
import { withScratch } from './scratch.js';
import { missingTool } from './toolchain.js';

export interface Qemu {
  uart: Socket;
  gdb: Debugger;
  /** As the reset button does. */
  reset(): Promise<void>;
  /** Exact, and not counting sleep. */
  instructionsRun(): Promise<number>;
  /** Rejects when QEMU ends. */
  ended: Promise<never>;
  kill(): Promise<void>;
}

/** QEMU's machine protocol: sends a command, and gives its result once it, or else the event `until`, has come. */
function machineProtocol(socket: Socket, ended: Promise<never>): (command: string, until?: string) => Promise<unknown> {
  const lines = createInterface(socket).on('error', () => {});
  return (execute, until) => {
    const answer = new Promise((resolve) => {
      lines.on('line', function listen(line: string) {
        const { event, id, return: result } = JSON.parse(line) as Record<string, unknown>;
        if (until ? event !== until : id !== execute) return;
        lines.off('line', listen);
        resolve(result);
      });
    });
    socket.write(JSON.stringify({ execute, id: execute }));
    return Promise.race([answer, ended]);
  };
}

/** Starts the machine, stopped at reset, with these Intel HEX files in its flash. */
export function startQemu(chip: Chip, images: string[]): Promise<Qemu> {
  const [program, ...machine] = chip.qemu;
  return withScratch(async (folder) => {
    const loaders = images.flatMap((_, index) => ['-device', `loader,file=${index}.hex`]);
    for (const [index, image] of images.entries()) await copyFile(image, join(folder, `${index}.hex`));

    // These two can read the key, so they are private. The UART's is TCP, which buffers single bytes well.
    const gdbServer = createServer().listen(join(folder, 'gdb'));
    const qmpServer = createServer().listen(join(folder, 'qmp'));
    const uartServer = createServer({ noDelay: true }).listen(0, '127.0.0.1');
    const servers = [uartServer, gdbServer, qmpServer];
    await once(uartServer, 'listening');
    const { port } = uartServer.address() as AddressInfo;
    const args = [
      ...[...machine, '-nodefaults', '-display', 'none', '-S', ...loaders],
      // An instruction is a nanosecond, and sleep takes no time.
      ...['-icount', 'shift=0,sleep=off'],
      ...['-chardev', `socket,id=uart,host=127.0.0.1,port=${port},nodelay=on`, '-serial', 'chardev:uart'],
      ...['-chardev', 'socket,id=gdb,path=gdb', '-gdb', 'chardev:gdb'],
      ...['-chardev', 'socket,id=qmp,path=qmp', '-mon', 'chardev=qmp,mode=control'],
    ];
    const child = spawn(program, args, { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
    const killNow = (): boolean => child.kill('SIGKILL');
    process.once('exit', killNow);
    let stderr = '';
    child.stderr.on('data', (text) => (stderr = (stderr + text).slice(-2000)));
    const ended = new Promise<never>((_, reject) => {
      child.on('error', () => reject(missingTool(program)));
      child.on('close', () => {
        process.off('exit', killNow);
        const cause = stderr.split('\n').find((line) => line && !line.includes('warning:'));
        reject(new FhirwickError('failed', `QEMU stopped${cause ? `: ${cause}` : '.'}`));
      });
    });

    try {
      const connections = Promise.all(servers.map((server) => once(server, 'connection')));
      const [uart, gdb, qmp] = (await Promise.race([connections, ended])).flat() as [Socket, Socket, Socket];
      uart.on('error', () => {});
      const command = machineProtocol(qmp, ended);
      // Once it answers, QEMU has read the files.
      await command('qmp_capabilities');
      return {
        uart,
        gdb: new Debugger(gdb, ended, chip.registers),
        ended,
        reset: async () => void (await command('system_reset', 'RESET')),
        instructionsRun: async () => ((await command('query-replay')) as { icount: number }).icount,
        async kill() {
          killNow();
          await ended.catch(() => {});
        },
      };
    } finally {
      for (const server of servers) server.close();
    }
  });
}
