import { chromium } from 'playwright-core';
import { requireTool } from './require-tool.ts';

export function launchChromium() {
  return chromium.launch({
    executablePath: requireTool('chromium', 'chromium-browser', 'google-chrome'),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
}

/** An open page, with every address that it asked for and every error that it raised. */
export async function openPage(browser, url, width) {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const [requests, errors] = [[], []];
  page.on('request', (request) => request.url().startsWith('data:') || requests.push(request.url()));
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('dialog', (dialog) => errors.push(`A dialog opened: ${dialog.message()}`) && dialog.dismiss());
  await page.goto(url);
  return { page, requests, errors };
}

/** What a reader would trip over: sideways scrolling, and chart text that is tiny, cut off or on top of other text. */
export function layoutFaultsOf(page) {
  return page.evaluate(() => {
    for (const details of document.querySelectorAll('details')) details.open = true;
    const root = document.documentElement;
    const faults = root.scrollWidth > root.clientWidth ? [`The page is ${root.scrollWidth} px wide.`] : [];
    for (const svg of document.querySelectorAll('svg')) {
      const frame = svg.getBoundingClientRect();
      if (frame.width === 0) continue;
      const texts = [...svg.querySelectorAll('text')].filter((text) => text.textContent.trim());
      const boxes = texts.map((text) => text.getBoundingClientRect());
      for (const [index, box] of boxes.entries()) {
        const name = `"${texts[index].textContent}" in "${svg.ariaLabel}"`;
        const pixels =
          (Number.parseFloat(getComputedStyle(texts[index]).fontSize) * frame.width) / svg.viewBox.baseVal.width;
        const overlaps = (other) =>
          Math.min(box.right, other.right) - Math.max(box.left, other.left) > 1 &&
          Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top) > 4;
        if (pixels < 11) faults.push(`${name} is ${pixels} px high.`);
        if (box.left < frame.left || box.right > frame.right || box.bottom > frame.bottom)
          faults.push(`${name} is cut off.`);
        if (boxes.slice(index + 1).some(overlaps)) faults.push(`${name} overlaps other text.`);
      }
    }
    return faults;
  });
}
