// The page in Chromium. With SCREENSHOTS=DIR, each view that is reviewed is also saved there.
import { join } from 'node:path';
import axe from 'axe-core';
import { chromium, type Browser, type BrowserContextOptions, type Locator, type Page } from 'playwright-core';
import { expect } from 'vitest';

export const CHROMIUM = '/usr/bin/chromium';
const LOOKS = [
  { name: 'phone-dark', width: 375, height: 760, colorScheme: 'dark' },
  { name: 'desktop-light', width: 1280, height: 860, colorScheme: 'light' },
] as const;

export const launchChromium = (): Promise<Browser> =>
  chromium.launch({ executablePath: CHROMIUM, args: ['--disable-background-networking'] });

export class Tab {
  /** Errors, dialogs, and requests to anywhere but the gateway. */
  readonly complaints: string[] = [];

  private constructor(
    readonly page: Page,
    private readonly origin: string,
  ) {
    const complain = (text: string) => this.complaints.push(text);
    page.setDefaultTimeout(Number(process.env.PAGE_TIMEOUT_MS ?? 90_000));
    page.on('console', (message) => message.type() === 'error' && complain(message.text()));
    page.on('pageerror', (error) => complain(error.message));
    page.on('dialog', (dialog) => complain(`A dialog opened: ${dialog.message()}`));
    page.on(
      'request',
      (request) =>
        /^data:/.test(request.url()) || request.url().startsWith(origin) || complain(`It loaded ${request.url()}`),
    );
  }

  static async open(browser: Browser, origin: string, options: BrowserContextOptions = {}): Promise<Tab> {
    return new Tab(await browser.newPage({ locale: 'en-GB', timezoneId: 'UTC', ...options }), origin);
  }

  async go(hash: string): Promise<void> {
    await this.page.goto(`${this.origin}/#${hash}`);
  }

  shows(text: string | RegExp, within: Page | Locator = this.page): Promise<void> {
    return within.getByText(text).first().waitFor();
  }

  gone(text: string | RegExp): Promise<void> {
    return this.page.getByText(text).first().waitFor({ state: 'detached' });
  }

  press(button: string | RegExp, within: Page | Locator = this.page): Promise<void> {
    return within.getByRole('button', { name: button, exact: true }).click();
  }

  row(text: string): Locator {
    return this.page.locator('.row', { hasText: text });
  }

  section(title: string): Locator {
    return this.page.locator('section', { has: this.page.getByRole('heading', { name: title, exact: true }) });
  }

  /** Presses Tab until the keyboard is on `target`. */
  async tabTo(target: Locator): Promise<void> {
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
      expect(presses, `Tab never reaches ${target}`).toBeLessThan(60);
      await this.page.keyboard.press('Tab');
    }
  }

  /** No finding of axe, of any weight, and nothing wider than the screen. */
  async review(view: string): Promise<void> {
    const { page } = this;
    await page.evaluate(axe.source);
    for (const { name, colorScheme, ...size } of LOOKS) {
      await page.setViewportSize(size);
      await page.emulateMedia({ colorScheme });
      const { violations } = await page.evaluate<axe.AxeResults>('axe.run({ preload: false })');
      const found = violations.map(({ id, nodes }) => `${id}: ${nodes[0]?.html}`);
      expect(found, `${view}, ${name}`).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth'), `${view}, ${name}`).toBe(size.width);
      const folder = process.env.SCREENSHOTS;
      if (folder) await page.screenshot({ path: join(folder, `${view}-${name}.png`), fullPage: true });
    }
    expect(this.complaints).toEqual([]);
  }
}
