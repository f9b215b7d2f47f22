// Tests the report. `browser.js` has the arguments.
import assert from "node:assert/strict";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { folder, open, run } from "./browser.js";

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

const drawnFigures = (page) => page.$$eval("figure", (all) => all.filter((figure) => figure.querySelector("svg polyline")).length);

test("every figure is drawn without complaint", async () => {
  const cases = [
    ["--nodes 200", 7],
    // A grid has seven kinds of figure for each network, and three more for each degree.
    ["--nodes 50,100,200 --degree 4,6,8 --ratio 1,10,100,1000 --replicas 3 --samples 5", 72],
    ["--nodes 50 --ratio 20,50 --protocol gap,push-sum --replicas 3 --samples 5", 10],
  ];
  for (const [flags, figures] of cases) {
    run(`${flags} --out of-${figures}`);
    const { page, trouble } = await open(`of-${figures}/report.html`, 1400);
    assert.deepEqual([await drawnFigures(page), readdirSync(join(folder, `of-${figures}/figures`)).length, trouble], [figures, figures, []]);
  }
  const whole = readFileSync(join(folder, "of-7/report.html"), "utf8");
  writeFileSync(join(folder, "broken.html"), whole.replace("<svg", "<div").replaceAll('<svg width="', '<svg width="x'));
  const { page, trouble } = await open("broken.html", 1400);
  assert.ok((await drawnFigures(page)) < 7 && trouble.length > 0, "a broken page must fail");
});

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
