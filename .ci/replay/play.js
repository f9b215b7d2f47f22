// Tests the replay. `browser.js` has the arguments.
import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { folder, open, run, textOf } from "./browser.js";

writeFileSync(join(folder, "diamond.csv"), "source,target\nR,A\nR,B\nA,C\nB,C\nC,Rack 7\n");

async function replay(flags, width = 1400, height = 850) {
  run(`${flags} --replica 0 --replay page.html`);
  const opened = await open("page.html", width, height);
  await opened.page.waitForFunction(() => document.getElementById("headline").textContent !== "");
  return opened;
}

const settle = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

/** Sets a field as a user's input does. */
async function fill(page, selector, value) {
  await page.$eval(selector, (field, text) => ((field.value = text), field.dispatchEvent(new Event("input"))), value);
  await settle(page);
}

/** Waits until the nodes stand still, and returns where the one of this name is in the window. */
async function placeOf(page, name) {
  await page.evaluate(() => {
    while (player.layouts.network.step());
    player.picture.pixels.clear();
    player.choose(player.chosen);
  });
  await settle(page);
  return page.evaluate((wanted) => {
    const [{ x, y }, { left, top }] = [player.picture.pixels.get(player.world.members.get(wanted)), player.picture.canvas.getBoundingClientRect()];
    return [left + x, top + y];
  }, name);
}

test("the page shows what the samples say, forwards and backwards", async () => {
  for (const model of ["--engine cpu", "--engine reference", "--timeout 0.05 --delay 0.002 --clock periodic"]) {
    const { page, trouble } = await replay(`--nodes 150 --ratio 40 --samples 40 --interval 0.1 --series s.csv ${model}`);
    const rows = readFileSync(join(folder, "s.csv"), "utf8").trim().split("\n").slice(1);
    const samples = rows.map((row) => row.split(",").slice(5, 8).map(Number));
    const there = [...samples, ...samples.toReversed()];
    const found = await page.evaluate(
      (times) =>
        times.map((time) => {
          player.world.seek(time);
          return [player.world.live.size, player.world.root.count, new Forest(player.world).tracedCount];
        }),
      there.map(([time]) => time),
    );
    assert.deepEqual(found.map((one) => one.slice(0, 2)), there.map((one) => one.slice(1)));
    assert.deepEqual(found.map(([, , traced]) => traced), found.map(([, count]) => count));
    assert.deepEqual(trouble, []);
  }
});

test("the page shows a sum as its samples do, forwards and backwards", async () => {
  const flags = "--nodes 60 --ratio 40 --samples 10 --interval 0.1 --series s.csv --aggregate sum --values-every 0.2";
  const { page, trouble } = await replay(flags);
  const rows = readFileSync(join(folder, "s.csv"), "utf8").trim().split("\n").slice(1).map((row) => row.split(","));
  for (const row of [...rows, ...rows.toReversed()]) {
    const found = await page.evaluate((time) => (player.world.seek(time), [player.world.root.count, player.world.size]), Number(row[5]));
    [row[7], row.at(-1)].forEach((cell, index) => assert.ok(Math.abs(found[index] / Number(cell) - 1) < 1e-5, `${found} ${row}`));
  }
  assert.match(await textOf(page, "#story"), /^The root puts the sum at [\d.]+, and it is [\d.]+ /);
  assert.match(await textOf(page, "#node"), /Value[\d.]+Estimate/);
  assert.deepEqual(trouble, []);
});

test("a newcomer sees a subtree cut off, and nodes counted twice", async () => {
  const { page, trouble } = await replay("--nodes 500 --ratio 100 --clock periodic --timeout 0.03");
  assert.ok(statSync(join(folder, "page.html")).size < 10e6);
  const [, orphans] = (await textOf(page, "#failures button")).match(/^node \d+ at [\d.]+ cuts off (\d+)$/);
  await page.click("#failures button");
  await page.waitForFunction((least) => player.forest.nodesWith("cutOff").length >= least, {}, orphans / 2);
  assert.match(await textOf(page, "#node"), /failed at/);
  const overcount = "#errors button:nth-of-type(4)";
  const [, miss] = (await textOf(page, overcount)).match(/^(\+[\d.]+%) at [\d.]+$/);
  await page.click(overcount);
  await settle(page);
  const story = await textOf(page, "#story");
  assert.ok(story.includes(miss) && /are counted twice/.test(story), story);
  assert.equal(await textOf(page, "#play"), "Play");
  await fill(page, "#scrubber", "0");
  assert.equal(await textOf(page, "#clock"), "8.0000 lifetimes");
  assert.deepEqual(trouble, []);
});

test("a tree grows outwards, and linked nodes lie close together", async () => {
  const ring = Array.from({ length: 60 }, (_, index) => `${(index * 23) % 60} ${((index + 1) * 23) % 60}\n`);
  writeFileSync(join(folder, "ring.txt"), ring.join(""));
  for (const [flags, mostLinkShare] of [["--topology ring.txt --availability 1", 0.3], ["--nodes 200 --degree 3", 0.5]]) {
    const { page, trouble } = await replay(`${flags} --ratio 100`);
    const [tree, network] = await page.evaluate(() =>
      [new TreeLayout(), new NetworkLayout()].map((layout) => {
        layout.arrange(player.forest);
        while (layout.step());
        const nodes = [...player.forest.sizes.keys()];
        const distance = ({ member: { target: a } }, { member: { target: b } }) => Math.hypot(a.x - b.x, a.y - b.y);
        const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
        const all = nodes.flatMap((a, index) => nodes.slice(index + 1).map((b) => distance(a, b)));
        const linked = nodes.flatMap((a) => a.links.map((b) => distance(a, b)));
        return {
          fits: nodes.every(({ member: { target } }) => Math.abs(target.x) <= 1 && Math.abs(target.y) <= 1),
          growsOutwards: nodes.slice(1).every((life) => distance(life, nodes[0]) > distance(life.state.parent, nodes[0])),
          closest: Math.min(...all),
          linkShare: mean(linked) / mean(all),
        };
      }),
    );
    assert.ok(tree.fits && tree.growsOutwards && tree.closest > 0.002, JSON.stringify(tree));
    assert.ok(network.fits && network.linkShare < mostLinkShare && network.closest > 0.002, JSON.stringify(network));
    assert.deepEqual(trouble, []);
  }
});

test("hostile names stay text, on a narrow screen too", async () => {
  const names = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(2)>", "<!--<script>", "__proto__", "\u202e=1\u2028+1", "x".repeat(900)];
  const links = names.map((name, index) => `"${name}","${names[(index + 1) % names.length]}"\n`);
  writeFileSync(join(folder, "<i>.csv"), `source,target\n${links.join("")}`);
  const { page, trouble } = await replay("--topology <i>.csv --availability 1 --protocol echo --read-at everywhere", 380);
  for (const name of names) {
    await page.mouse.click(...(await placeOf(page, name)));
    await settle(page);
    assert.equal(await textOf(page, "#node bdi"), name);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  }
  assert.equal((await page.$$("img, i")).length, 0);
  assert.deepEqual(trouble, []);
});

test("a cut link shows while it is cut, forwards and backwards", async () => {
  writeFileSync(join(folder, "cuts.csv"), "time,event,node,other\n0,up,A,\n10,cut,R,A\n20,cut,C,\n30,mend,A,R\n40,mend,C,\n");
  const { page, trouble } = await replay("--topology diamond.csv --trace cuts.csv --time-unit s --period 1s --duration 50s");
  assert.match(await textOf(page, "#legend"), /a link that is cut/);
  await fill(page, "#search", "A");
  const expected = [[15, "1 link is cut"], [25, "4 links are cut"], [45, ""], [35, "3 links are cut"], [5, ""]];
  for (const [seconds, words] of expected) {
    await fill(page, "#scrubber", String(seconds / 50));
    assert.equal((await textOf(page, "#story")).match(/\d+ links? \w+ cut/)?.[0] ?? "", words);
    assert.equal(/Cut links/.test(await textOf(page, "#node")), words !== "");
  }
  assert.deepEqual(trouble, []);
});

test("the explanation adds up to the count from the first frame on, or says that it cannot", async () => {
  const cases = [["--nodes 300 --duration 1", false], ["--nodes 100 --ratio 30 --loss 20% --jitter 0.02 --duration 1", true]];
  for (const [flags, isLossy] of cases) {
    const { page } = await replay(flags);
    const stories = await page.evaluate(() =>
      Array.from({ length: 40 }, (_, step) => {
        player.world.seek(player.world.about.from + step / 50);
        return `${headline(player.world)} ${explanation(new Forest(player.world))}`;
      }),
    );
    for (const story of stories) {
      const figure = (pattern) => Number(story.match(pattern)?.[1] ?? 0);
      const excess = figure(/(\d+) \w+ \w+ counted twice/) + figure(/(\d+) \w+ \w+ failed/) + figure(/(\d+) more/);
      const total = figure(/ of (\d+) live/) - figure(/(\d+) live \w+ \w+ missing/) + excess;
      assert.equal(total, figure(/add up to (\d+)/) || figure(/counts (\d+)/), story);
    }
    assert.equal(stories.some((story) => story.includes("cannot tell")), isLossy);
  }
});

test("a named node is followed through its failures, and keeps its place", async () => {
  const { page, trouble } = await replay("--topology diamond.csv --availability 0.6 --protocol echo --clock periodic --duration 9 --events e.csv --from 0");
  const changes = readFileSync(join(folder, "e.csv"), "utf8").split("\n").map((row) => row.split(","));
  const own = changes.filter(([, , event, node]) => node === "Rack 7" && ["join", "fail"].includes(event));
  assert.ok(own.length > 3);
  await fill(page, "#search", " rACK7");
  const place = await placeOf(page, "Rack 7");
  for (const [time, , event] of [...own, ...own.toReversed()]) {
    await page.evaluate((when) => player.go(when + 1e-6), Number(time));
    assert.deepEqual(await placeOf(page, "Rack 7"), place);
    const status = event === "join" ? "up" : `down: it failed at ${Number(time).toFixed(3)}`;
    assert.ok((await textOf(page, "#node")).startsWith(`NameRack 7Status${status}`), await textOf(page, "#node"));
    assert.deepEqual((await page.evaluate(() => player.picture.labels)).toSorted(), ["A", "B", "C", "R (root)", "Rack 7"]);
  }
  await fill(page, "#search", "nobody");
  assert.equal(await textOf(page, "#search-result"), "No node has such a name.");
  assert.deepEqual(trouble, []);
});

test("a node under the mouse is named, and a tapped one's panel is on a phone's screen", async () => {
  const { page } = await replay("--nodes 30 --duration 1", 390, 660);
  const name = await page.evaluate(() => [...player.world.live].at(-1).member.name);
  const place = await placeOf(page, name);
  await page.mouse.move(...place);
  await settle(page);
  assert.deepEqual(await page.evaluate(() => player.picture.labels), ["root", name]);
  await page.mouse.click(...place);
  await settle(page);
  const { top, bottom } = await page.$eval("#chosen", (panel) => panel.getBoundingClientRect().toJSON());
  assert.ok(top >= 0 && bottom <= 661 && (await textOf(page, "#node bdi")) === name, `${top} to ${bottom}`);
});

test("buttons and keys work while it plays", async () => {
  const { page, trouble } = await replay("--nodes 100 --ratio 100 --duration 4");
  await page.select("#speed", "3");
  await page.click("#failures button");
  await page.keyboard.press(" ");
  assert.equal(await page.evaluate(() => player.isPlaying), false);
  await page.evaluate(() => (player.go(player.world.about.from, true), player.choose(player.world.root.member)));
  await settle(page);
  const neighbour = await page.$("#node button");
  const name = await neighbour.evaluate((found) => (found.focus(), found.textContent));
  const rows = await page.evaluate(() => player.world.appliedRows);
  await page.waitForFunction((before) => player.world.appliedRows > before + 5, {}, rows);
  assert.ok(await neighbour.evaluate((found) => document.activeElement === found));
  await neighbour.click({ delay: 150 });
  await settle(page);
  assert.equal(await textOf(page, "#node bdi"), name);
  const isLeftToBrowser = (altKey) =>
    page.evaluate((isAlt) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowLeft", altKey: isAlt, bubbles: true, cancelable: true })), altKey);
  assert.deepEqual([await isLeftToBrowser(true), await isLeftToBrowser(false)], [true, false]);
  assert.deepEqual(trouble, []);
});

test("odd replicas play to their end", async () => {
  const cases = [
    "--nodes 1 --degree 0 --duration 2",
    "--nodes 60 --degree 1.5 --ratio 100 --duration 1",
    "--nodes 30 --samples 1 --warmup 0",
    "--nodes 40 --protocol flow-updating --read-at everywhere --ratio 50 --shock fail:1 --duration 0.5",
    "--nodes 40 --loss 0.5 --heartbeat 0.02 --timeout 0.02 --jitter 0.05 --duration 1",
    "--nodes 40 --swing 1:2 --outages 20%:0.1 --shock split:50%:0.3 --timeout 0.05 --duration 1",
  ];
  for (const flags of cases) {
    const { page, trouble } = await replay(flags);
    await page.click("#forward");
    await page.click("#back");
    await page.select("#speed", "100");
    await page.click("#play");
    await page.waitForFunction(() => player.world.now === player.world.about.until && !player.isPlaying);
    assert.doesNotMatch(await textOf(page, "main"), /NaN|undefined|null/, flags);
    assert.deepEqual(trouble, [], flags);
  }
});
