import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { encodeValue, runScenario } from 'turncoat'
import { expect, test } from 'vitest'
import { readReport } from '../../src/report/read-report.js'
import { writeReport } from '../../src/report/write-report.js'
import { useBrowser } from '../support/browser.js'
import { useScratch } from '../support/scratch.js'
import { traffic, writeTrace } from '../support/traces.js'

const { newPath } = useScratch()

const open = useBrowser()

async function openTraceFile(trace, options?) {
  const path = newPath('report.html')
  await writeReport(trace, path)
  return { path, ...(await open(path, options)) }
}

async function openRun(target, options?, browserOptions?) {
  const result = await runScenario(target, { out: newPath('out'), ...options })
  return { result, ...(await open(join(dirname(result.trace), 'report.html'), browserOptions)) }
}

const selected = (page) =>
  page.locator('#diagram .event.selected').getAttribute('data-index').then(Number)

test('the verdict and its reason come first, and a broken check leads to its events', async () => {
  const { result, page, text } = await openRun('wintermute', { runtime: 'sim' })
  expect(await page.locator('main > *').first().innerText()).toMatch(
    /^PASS wintermute\s+"no-false-seal" broke/,
  )
  expect(await text('#repeat')).toBe(result.repeat)
  expect(await text('#faults li')).toBe(`wintermutefired ${result.faults[0].hits} times`)
  expect(await page.locator('.lanes .corrupt').count()).toBe(5)

  await page.getByLabel(/Hide \d+ ordinary events/).uncheck()
  const { events } = result.checks.find(({ held }) => !held)
  for (const index of events) {
    await page.getByRole('button', { name: `#${index}`, exact: true }).click()
    expect(await selected(page)).toBe(index)
    expect(await text('#events .selected')).toMatch(new RegExp(`^#${index}.*breaks a check`))
    for (const [inner, outer] of [
      ['#diagram .selected .shape', '.scroller'],
      ['#events .selected', '#events'],
    ]) {
      const [a, b] = await Promise.all([inner, outer].map((one) => page.locator(one).boundingBox()))
      expect(a.x >= b.x && a.x < b.x + b.width && a.y >= b.y && a.y < b.y + b.height).toBe(true)
    }
  }
})

test('a check that proves nothing is not shown as held', async () => {
  const checks = [{ name: 'agreement', held: true, expected: true, inconclusive: true }]
  const { text } = await openTraceFile(writeTrace(newPath(), [], { result: { checks } }))
  expect(await text('#checks .doubtful .state')).toBe('inconclusive')
})

test.each(['light', 'dark'])(
  'forged, dropped and delayed messages stand out (%s)',
  async (colorScheme) => {
    const { page, text } = await openRun('test/fixtures/mishaps.ts', {}, { colorScheme })
    expect(await text('#verdict')).toBe('fail')
    const strokes = []
    for (const selector of [
      '.arrow.forged',
      '.arrow.dropped',
      '.arrow.delayed',
      '[class="arrow "]',
    ]) {
      strokes.push(
        await page
          .locator(selector)
          .first()
          .evaluate((arrow) => getComputedStyle(arrow).stroke),
      )
    }
    expect(new Set(strokes).size).toBe(4)
    for (const mark of ['forged', 'dropped', 'delayed']) {
      await page.locator(`.key.${mark}`).click()
      expect(await text('#events .selected .tag')).toBe(mark)
    }
  },
)

test('events can be found, picked and stepped through', async () => {
  const { page, text } = await openRun('test/fixtures/mishaps.ts')
  await page.getByLabel('Find events').fill('send LIE')
  expect(await text('[role=status]')).toMatch(/^1 found/)
  await page.keyboard.press('Enter')
  expect(await text('#events .selected')).toContain('text: lie')
  expect(await page.locator('.arrow.related.forged').count()).toBe(1)

  await page.getByLabel('Find events').fill('')
  await page.locator('#diagram .event[data-index="1"]').click()
  expect(await selected(page)).toBe(1)
  await page.locator('.scroller').press('ArrowRight')
  expect(await selected(page)).toBe(2)
  await page.locator('#events tr[data-index="0"]').click()
  expect(await selected(page)).toBe(0)
})

test('a run on a real network has its messages drawn too', async () => {
  const { page, result } = await openRun('test/fixtures/relay.ts', {
    runtime: 'local',
    params: { lie: true },
  })
  expect(await page.locator('.facts').innerText()).toContain(`${result.router} router`)
  expect(await page.locator('.arrow.forged').count()).toBeGreaterThan(0)
})

test('an experiment has its charts, and the terms of a score add up', async () => {
  const { page, result, text } = await openRun('examples/experiment.yaml')
  for (const id of ['scores', 'split', 'mesh', 'latency']) {
    const inked = await page.locator(`#${id} canvas`).evaluate((canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
      // Only a line of data has a colour; the grid and the labels are grey.
      return data.filter((red, at) => at % 4 === 0 && Math.abs(red - data[at + 1]) > 50).length
    })
    expect(inked, id).toBeGreaterThan(200)
  }
  expect(await text('#scores .u-legend')).toContain('graylist threshold')
  expect(await text('#split .u-legend')).toContain('P4 invalid messages')
  await page
    .getByLabel('Whose score')
    .selectOption({ index: (await page.locator('option').count()) - 1 })
  expect(await text('#split .u-legend')).not.toContain('P4')

  const { scoring } = await readReport(result.trace)
  expect(scoring.meshShare.at(-1)).toBeCloseTo(result.metrics.attackerMeshShare)
  for (const { score, terms } of scoring.splits) {
    for (const [at, total] of score.entries()) {
      const sum = terms.reduce((sum, { line }) => sum + line[at], 0)
      expect(Math.abs(sum - total)).toBeLessThanOrEqual(0.001 * (1 + Math.abs(total)))
    }
  }
})

test('hostile names and payloads stay text', async () => {
  const evil = `</script></title></noscript><!--<script>alert(1)</script><img src=x onerror=alert(2)>"'&amp;$&`
  const nodes = [evil, '__proto__', 'rtl\u202etxt'].map((name, at) => ({
    name,
    role: evil,
    corrupt: at === 0,
  }))
  const about = { label: evil, channel: evil, type: evil, messageId: evil }
  const payload = Uint8Array.of(1, ...encodeValue({ [evil]: evil }))
  const stats = { channels: {}, application: 1, colocated: [], behaviourPenalty: 0 }
  const sample = (label, data) => ['__proto__', 3, { kind: 'sample', label, data }]
  const trace = writeTrace(
    newPath(),
    [
      [evil, 0, { kind: 'send', ...about, payload, targets: [evil] }],
      ['__proto__', 1, { kind: 'drop', ...about, peer: evil, data: evil }],
      ['stranger', 2, { kind: 'observe', label: evil, data: evil }],
      sample('score-params', { params: {}, channels: {}, thresholds: { gossipThreshold: evil } }),
      sample('score-stats', { [evil]: { score: 1, stats } }),
    ],
    {
      header: {
        scenario: evil,
        runtime: evil,
        nodes,
        address: { module: evil, export: evil, seed: 1, params: { [evil]: evil } },
      },
      result: {
        reason: evil,
        repeat: evil,
        router: evil,
        traceDigest: evil,
        diagnostics: [evil],
        metrics: { [evil]: NaN },
        drops: { [evil]: 1 },
        faults: [{ name: evil, hits: 0 }],
        checks: [{ name: evil, held: false, expected: true, detail: evil, events: [2, 99] }],
      },
    },
  )
  const { page, text, path } = await openTraceFile(trace)
  expect(await page.title()).toBe(`PASS ${evil} - Turncoat`)
  const places = [
    'h1:has(#verdict)',
    '#reason',
    '#repeat',
    '.detail',
    '#faults b',
    'dt',
    '#diagnostics',
    '.lanes',
    '#events',
    'option',
  ]
  for (const selector of places) expect(await text(selector), selector).toContain(evil)
  expect(await text('.lanes')).toContain('rtl\\u202etxt')
  expect([await page.locator('script').count(), await page.locator('img').count()]).toEqual([2, 0])

  const bare = await open(path, { javaScriptEnabled: false })
  expect(await bare.page.locator('body').innerText()).toContain(`PASS ${evil}`)
})

test('the policy stops a script that is not the page’s own', async () => {
  const { path } = await openTraceFile(writeTrace(newPath(), traffic(2)))
  const tampered = newPath('tampered.html')
  writeFileSync(
    tampered,
    readFileSync(path, 'utf8').replace('<body>', '<body><script>document.title = "ran"</script>'),
  )
  const { page, troubles } = await open(tampered)
  expect(await page.title()).toBe('PASS made-up - Turncoat')
  expect(troubles.splice(0)).toEqual([expect.stringContaining('Content Security Policy')])
})

test('a million events make a small page, which says what it left out', async () => {
  const odd = { 600_000: { kind: 'observe', label: 'needle' } }
  const checks = [{ name: 'haystack', held: false, expected: true, events: [600_000] }]
  const { page, path, text } = await openTraceFile(
    writeTrace(newPath(), traffic(1_000_000, odd), { result: { checks } }),
  )
  expect(statSync(path).size).toBeLessThan(2_000_000)
  expect(await text('#events .selected')).toMatch(/^#600000.*needle/)
  expect(await text('#omissions')).toContain('993,649 events are left out')
  expect(await page.locator('*').count()).toBeLessThan(5000)
  await page.getByLabel('Find events').fill('#599700 ')
  await page.keyboard.press('Enter')
  expect(await text('#events .note')).toBe('595,700 events are left out here.')
  expect(await page.locator('.seam').count()).toBe(1)
  await page.locator('#overview svg').click({ position: { x: 0, y: 20 } })
  expect(await selected(page)).toBeLessThan(4000)
})

test('many nodes share lanes, but not one that a check names', async () => {
  const nodes = Array.from({ length: 200 }, (_, n) => ({
    name: `n${n}`,
    role: 'peer',
    corrupt: n < 50,
  }))
  const events = nodes.map(({ name }, n) => [name, n, { kind: 'observe', label: 'x' }])
  const checks = [{ name: 'check', held: false, expected: true, events: [150] }]
  const { page } = await openTraceFile(
    writeTrace(newPath(), events, { header: { nodes }, result: { checks } }),
  )
  const lanes = await page.locator('.lanes span').allTextContents()
  expect(lanes.slice(-3)).toEqual(['n150', '46 more corrupt', '142 more honest'])
})

test('a cut-off trace, and one with no events, still have a page', async () => {
  const cut = writeTrace(newPath(), traffic(5000))
  writeFileSync(cut, readFileSync(cut).subarray(0, statSync(cut).size / 2))
  const { text } = await openTraceFile(cut)
  expect([await text('#verdict'), await text('#warning')]).toEqual([
    'no verdict',
    expect.stringContaining('cut off'),
  ])
  const empty = await openTraceFile(writeTrace(newPath(), [], { result: { verdict: 'error' } }))
  expect(await empty.text('#verdict')).toBe('error')
})

test('nothing overflows the screen of a phone', async () => {
  const { page } = await openRun(
    'wintermute',
    { runtime: 'sim' },
    { viewport: { width: 390, height: 800 } },
  )
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390)
})

test('a failing report opens at the first breach, below the frames and calls that led to it', async () => {
  const frame = (label, peer, data) => {
    return { kind: 'frame', label, peer, channel: '/kv/1', messageId: data, value: 3, data }
  }
  const forgery = { kind: 'attack', label: 'lie', peer: 'liar', targets: ['a'], data: 'forge' }
  const events = [
    ['a', { kind: 'call', label: 'get', value: 0, data: ['key'] }],
    ['a', { kind: 'stream', label: 'opened', peer: 'liar', channel: '/kv/1', data: 'outbound' }],
    ['attacker', { ...forgery, channel: '/kv/1', messageId: 'lie', payload: Buffer.from('lie') }],
    ['liar', frame('outbound', 'a', 'lie')],
    ['liar', frame('outbound', 'b', 'lie')],
    ['a', frame('inbound', 'liar', 'lie')],
    ['a', { kind: 'observe', label: 'got', data: 'lie' }],
    ['a', { kind: 'return', label: 'get', value: 0, data: { result: 'lie' } }],
    ['b', { kind: 'call', label: 'get', value: 1, data: ['<b>'] }],
    ['b', { kind: 'observe', label: 'got', data: 'late' }],
  ].map(([node, event], at) => [node, at, event])
  const broken = (name, at) => ({ name, held: false, expected: true, brokenAt: at, events: [at] })
  const result = { verdict: 'fail', checks: [broken('later', 9), broken('first', 6)] }
  const { page } = await openTraceFile(writeTrace(newPath(), events, { result }))
  const lines = (selector) => page.locator(selector).allInnerTexts()

  expect(await selected(page)).toBe(6)
  expect(await lines('#story tr')).toEqual([
    expect.stringContaining('a get("key")'),
    expect.stringMatching(/forged.*forge to a \/kv\/1 b"lie"/),
    expect.stringMatching(/forged.*liar -> a inbound \/kv\/1 3 B "lie"/),
    expect.stringMatching(/breaks a check.*a got lie/),
  ])
  // The same bytes to another peer were not the attacker's.
  expect(await page.locator('#diagram .event.frame.forged').count()).toBe(2)
  expect(await lines('#protocols tbody td')).toEqual(['/kv/1', '1', '0', '2', '6', '1'])
  expect(await lines('#calls tbody tr')).toEqual([
    expect.stringMatching(/get\("key"\)\s+"lie"\s+7 ms/),
    expect.stringMatching(/get\("<b>"\)\s+never answered/),
  ])
})

test("a program's log follows the selected event, and leads to the diagram", async () => {
  const log = (node, at) => [node, at, { kind: 'log', label: 'stdout', data: `line ${at} <i>` }]
  const events = Array.from({ length: 400 }, (_, at) => log(at % 2 ? 'a' : 'b', at))
  events[300] = ['a', 300, { kind: 'error', data: 'exited with 1' }]
  const trace = writeTrace(newPath(), events, { result: { verdict: 'fail' } })
  const { page, text } = await openTraceFile(trace)

  expect(await selected(page)).toBe(300)
  expect(await text('#logs .selected')).toBe('299 msaline 299 <i>')
  expect(await text('#story')).toContain('line 299')
  await page.getByLabel('Whose log').selectOption('b')
  expect(await text('#logs .selected')).toContain('line 298')
  await page.getByRole('button', { name: '10 ms', exact: true }).click()
  expect(await selected(page)).toBe(10)
})

test('the page has one count of what was dropped, and a delivery shows its fields', async () => {
  const { page, text } = await openRun('wintermute', { runtime: 'sim' })
  const counts = (await page.locator('main').innerText()).match(/(?<=dropped\s)\d+/gi)
  expect(counts).toEqual([await text('.key.dropped b'), await text('.key.dropped b')])
  expect(await page.locator('#story tr', { hasText: 'deliver' }).last().innerText()).toMatch(
    /approval \{chunk: \d/,
  )
})
