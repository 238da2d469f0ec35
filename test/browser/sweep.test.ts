import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { useBrowser } from '../support/browser.js'
import { turncoat } from '../support/cli.js'
import { useScratch } from '../support/scratch.js'

const { newPath, write } = useScratch()
const open = useBrowser()

const EXPERIMENT = `version: 1
name: <img src=x onerror=alert(1)>
scoring: off
signing: off
groups: { a: { count: 8, connections: 2 } }
traffic: { blocks: { perSecond: 4 } }
warmup: 1s
duration: 1s
cooldown: 1s
`

test('a sweep page draws means, intervals and CDFs offline, and saves them', async () => {
  const out = newPath('out')
  const flags = ['--set', 'latency=10ms,40ms,80ms', '--seed', '1-3', '--json', '--out', out]
  const { page: path, summary } = JSON.parse(
    turncoat('run', write('e.yaml', EXPERIMENT), ...flags).stdout,
  )
  const { page, text } = await open(path)
  expect(await text('h1')).toContain('<img src=x')
  expect(existsSync(join(out, await page.locator('table a').last().getAttribute('href')))).toBe(
    true,
  )

  const figure = page.locator('[data-name=latencyMeanMs]')
  expect(await figure.textContent()).toMatch(/Beyond the noise: latency 10ms to 40ms/)
  expect(await text('[data-name=deliveryRate]')).toMatch(/The same in every run/)
  expect(await figure.locator('.interval').count()).toBe(3)
  const dots = await Promise.all(
    (await figure.locator('circle').all()).map((dot) => dot.boundingBox()),
  )
  const means = summary.map(({ metrics }) => metrics.latencyMeanMs.mean)
  const share = ([a, b, c]) => (b - a) / (c - a)
  expect(share(dots.map(({ x }) => x))).toBeCloseTo(3 / 7, 1)
  expect(share(dots.map(({ y }) => y))).toBeCloseTo(share(means), 1)

  const save = async (from, label) => {
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      from.getByText(label).click(),
    ])
    const saved = newPath(download.suggestedFilename())
    await download.saveAs(saved)
    return saved
  }
  expect(readFileSync(await save(figure, 'Save CSV'), 'utf8')).toContain(`\r\n40ms,3,${means[1]},`)
  const alone = await open(await save(page.locator('[data-name=latency-cdf]'), 'Save SVG'))
  expect(await alone.text('svg')).toMatch(/latency=10ms.*latency=40ms.*latency=80ms/)
})
