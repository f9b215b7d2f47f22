// Tests the report's layout. `browser.js` has the arguments.
import assert from "node:assert/strict";
import { test } from "node:test";
import { open, run } from "./browser.js";

const RIVALS = "--protocol gap,echo,push-sum --nodes 30 --ratio 50,100 --loss 0,1% --heartbeat 0.05 --timeout 0.15 --shock none,fail:30%";
const MOVING = "--protocol gap,kept-tree --aggregate count,max --nodes 30 --lifetime 1h --period 1min --swing 50%:30min --shock split:30%:5min";

/** What a reader could not see, or only with difficulty. */
function faults() {
  const found = [];
  for (const text of document.querySelectorAll("svg text")) {
    const [own, sheet] = [text, text.ownerSVGElement].map((part) => part.getBoundingClientRect());
    if (own.left < sheet.left || own.right > sheet.right || own.bottom > sheet.bottom) {
      found.push(`clipped: ${text.textContent}`);
    }
    if ((Number(text.getAttribute("font-size")) * sheet.width) / text.ownerSVGElement.viewBox.baseVal.width < 11) {
      found.push(`small: ${text.textContent}`);
    }
  }
  const overflowing = [document.documentElement, ...document.querySelectorAll(".scroll")].filter((part) => part.scrollWidth > part.clientWidth);
  return [...found, ...overflowing.map((part) => `too wide: ${part.textContent.slice(0, 40)}`)];
}

test("all of a report can be read at any width", async () => {
  for (const [index, flags] of [RIVALS, MOVING].entries()) {
    run(`${flags} --duration 1 --replicas 4 --out ${index}`);
    const { page, trouble } = await open(`${index}/report.html`, 390);
    for (const width of [390, 850, 1110]) {
      await page.setViewport({ width, height: 850 });
      assert.deepEqual(await page.evaluate(faults), [], `${width} px: ${flags}`);
    }
    assert.deepEqual(trouble, []);
  }
});
