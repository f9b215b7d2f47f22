// Runs churnsim, and opens its pages in a browser. The arguments are the program, and chromium or firefox.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import puppeteer from "puppeteer-core";

const [program, browserName] = [resolve(process.argv[2]), process.argv[3]];
const onPath = (command) => execFileSync("sh", ["-c", command]).toString().trim();
const launch = {
  // Chromium refuses to start as root with its sandbox on.
  chromium: () =>
    puppeteer.launch({
      executablePath: process.env.CHURNSIM_BROWSER ?? onPath("command -v chromium"),
      args: process.getuid?.() === 0 ? ["--no-sandbox"] : [],
    }),
  firefox: () => puppeteer.launch({ browser: "firefox", executablePath: onPath("command -v firefox-esr || command -v firefox") }),
};
const browser = await launch[browserName]();

export const folder = mkdtempSync(join(tmpdir(), "pages-"));
after(() => browser.close().then(() => rmSync(folder, { recursive: true })));

export function run(flags) {
  execFileSync(program, ["run", ...flags.split(" ")], { cwd: folder, stdio: "pipe" });
}

let lastPage = null;

/** Opens a file of the folder. Whatever the page complains of, shows in a dialog or fetches goes into `trouble`. */
export async function open(file, width, height = 850) {
  await lastPage?.close();
  const [page, trouble] = [await browser.newPage(), []];
  lastPage = page;
  await page.setViewport({ width, height });
  ["console", "pageerror", "dialog"].forEach((kind) => page.on(kind, (what) => trouble.push(what.text?.() ?? String(what))));
  page.on("request", (request) => request.url().endsWith(file) || request.url() === "data:," || trouble.push(request.url()));
  await page.goto(pathToFileURL(join(folder, file)).href);
  return { page, trouble };
}

export const textOf = (page, selector) => page.$eval(selector, (found) => found.textContent);
