// The relay's page: one device, and what has gone through.
import { messageOf } from '../../model/errors.js';
import { SERVICE_UUID } from '../nordic-uart.js';
import { keepRelaying, type Bluetooth, type ConnectionEvent, type Device } from './connection.js';

const HISTORY_LINES = 8;
const { bluetooth } = navigator as { bluetooth?: Bluetooth };
const element = (id: string): HTMLElement => document.getElementById(id)!;

let relaying: AbortController | undefined;
let wakeLock: WakeLockSentinel | undefined;
let hiddenAt: Date | undefined;

function timeOf(date: Date): string {
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}

function agoOf(date: Date): string {
  const seconds = Math.max(0, Math.round((Date.now() - date.getTime()) / 1000));
  return seconds < 120 ? `${seconds} s ago` : `${Math.round(seconds / 60)} min ago`;
}

function showState(tone: 'good' | 'bad' | '', headline: string, detail: string): void {
  // A screen reader says each change aloud.
  if (element('headline').textContent === headline && element('detail').textContent === detail) return;
  element('state').className = tone;
  element('headline').textContent = headline;
  element('detail').textContent = detail;
}

function showNotice(text: string): void {
  element('notice').textContent = text;
  element('notice').hidden = text === '';
}

function addToHistory(text: string): void {
  const [line, time] = [document.createElement('li'), document.createElement('time')];
  time.textContent = timeOf(new Date());
  line.append(time, text);
  element('history').prepend(line);
  element('history').children[HISTORY_LINES]?.remove();
}

function showButtons(): void {
  element('choose').hidden = relaying !== undefined;
  element('stop').hidden = relaying === undefined;
}

/** The browser lets the lock go whenever the page is hidden, and may refuse it. */
async function keepScreenOn(): Promise<void> {
  await wakeLock?.release();
  wakeLock = relaying && (await navigator.wakeLock?.request('screen').catch(() => undefined));
}

async function relay(device: Device, stop: AbortSignal): Promise<void> {
  const name = device.name || 'the device';
  const [up, down] = [
    { messages: 0, bytes: 0 },
    { messages: 0, bytes: 0 },
  ];
  let acceptedAt: Date | undefined;
  let isConnected = false;

  function showTraffic(): void {
    element('last').textContent = acceptedAt ? `${timeOf(acceptedAt)}, ${agoOf(acceptedAt)}` : 'nothing yet';
    for (const [id, { messages, bytes }] of Object.entries({ up, down }))
      element(id).textContent =
        `${messages.toLocaleString()} message${messages === 1 ? '' : 's'}, ${bytes.toLocaleString()} bytes`;
  }

  function showCarried({ upBytes, downBytes, answer }: Extract<ConnectionEvent, { type: 'carried' }>): void {
    up.messages++;
    up.bytes += upBytes;
    down.messages += Math.sign(downBytes);
    down.bytes += downBytes;
    addToHistory(`${upBytes} bytes sent: ${answer === 'none' ? 'no answer' : answer}`);
    if (answer === 'accepted') {
      acceptedAt = new Date();
      showState('good', `Relaying for ${name}`, 'The gateway is accepting its messages.');
    } else if (answer === 'busy') showState('bad', 'The gateway is busy', 'The device will try again.');
    else if (answer === 'refused')
      showState('bad', `The gateway refused ${name}`, 'If this lasts, the device is not registered with this gateway.');
    showTraffic();
  }

  function observe(event: ConnectionEvent): void {
    if (event.type === 'carried') showCarried(event);
    else if (event.type === 'connected') {
      isConnected = true;
      addToHistory('Connected');
      showState('', `Connected to ${name}`, 'Waiting for its next message.');
    } else if (event.type === 'disconnected') {
      if (isConnected) addToHistory('Connection lost');
      isConnected = false;
      showState('bad', `Reconnecting to ${name}`, `Keep it near, with Bluetooth on. ${event.reason ?? ''}`);
    } else {
      addToHistory('Not sent: the gateway cannot be reached');
      showState('bad', 'The gateway cannot be reached', 'Check the internet connection. The device will try again.');
    }
  }

  element('history').replaceChildren();
  element('traffic').hidden = false;
  showTraffic();
  showState('', `Connecting to ${name}`, '');
  const ticking = setInterval(showTraffic, 1000);
  stop.addEventListener('abort', () => clearInterval(ticking));
  await keepRelaying(device, observe, stop);
}

async function choose(from: Bluetooth): Promise<void> {
  showNotice('');
  try {
    const device = await from.requestDevice({ filters: [{ services: [SERVICE_UUID] }] });
    relaying?.abort();
    relaying = new AbortController();
    void relay(device, relaying.signal);
    void keepScreenOn();
    showButtons();
  } catch (error) {
    showNotice(`No device was chosen. ${messageOf(error)}`);
  }
}

function stopRelaying(): void {
  relaying?.abort();
  relaying = undefined;
  void keepScreenOn();
  showButtons();
  addToHistory('Stopped');
  showState('', 'Stopped', 'Nothing reaches the gateway through this page.');
}

function visibilityChanged(): void {
  if (document.hidden) return void (hiddenAt = relaying && new Date());
  if (hiddenAt)
    showNotice(
      `This page was in the background from ${timeOf(hiddenAt)} to ${timeOf(new Date())}, and may not have relayed then.`,
    );
  void keepScreenOn();
}

if (!isSecureContext) {
  showState('bad', 'This page needs HTTPS', 'Browsers allow Bluetooth only on an https:// address, or on localhost.');
} else if (!bluetooth) {
  const advice = 'It has no Web Bluetooth. Use Chrome on Android or a laptop. Safari, Firefox and iPhones have none.';
  showState('bad', 'This browser cannot relay', advice);
} else {
  element('choose').addEventListener('click', () => void choose(bluetooth));
  element('stop').addEventListener('click', stopRelaying);
  document.addEventListener('visibilitychange', visibilityChanged);
  showButtons();
}
