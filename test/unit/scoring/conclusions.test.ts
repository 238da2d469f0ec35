import { describe, expect, it } from 'vitest'
import { bisect, parseRange } from '../../../src/cli/sweep/bisect.js'
import { describeNoise, settingsOf } from '../../../src/report/sweep/comparison.js'
import { estimate } from '../../../src/report/sweep/statistics.js'

it.each([
  [2, 12.706],
  [7, 2.447],
  [20, 2.093],
  [121, 1.98],
])("the interval of %d values takes Student's t of %d", (count, t) => {
  const { mean, high } = estimate([count, ...Array(count - 1).fill(0)])
  // These values have a mean of 1, and a standard error of 1.
  expect(mean).toBeCloseTo(1)
  expect(high - mean).toBeCloseTo(t, 2)
})

it('tells a steady difference from noise, however much the seeds differ', () => {
  const values = { 4: [100, 200, 300], 6: [110, 211, 309], 8: [90, 240, 310], 10: [1] }
  const runs = Object.entries(values).flatMap(([D, all]) =>
    all.map((ms, seed) => ({ set: { D }, seed, verdict: 'pass', metrics: { ms } })),
  )
  expect(describeNoise(settingsOf(runs), 'ms')).toMatch(
    /^Beyond the noise: D 4 to 6 \(\+5%\)\. Within the noise: D 6 to 8 .*Too few seeds .*D 4 to 10.*D 8 to 10/,
  )
})

describe('bisecting', () => {
  const find = (range, holds, fractions = false) =>
    bisect(
      parseRange(range),
      async (value) => ({ true: 'pass', false: 'fail' })[holds(parseFloat(value))] ?? 'error',
      async () => fractions,
    )

  it('finds the exact count, whichever way the expectation breaks', async () => {
    expect(await find('n=1..2000', (n) => n < 1337)).toMatchObject({
      holdsAt: '1336',
      failsAt: '1337',
    })
    expect(await find('n=9..0', (n) => n > 2)).toMatchObject({ holdsAt: '3', failsAt: '2' })
  })

  it('narrows a fraction or a duration to a hundredth', async () => {
    const share = await find('share=0..1', (value) => value < 0.3, true)
    expect(Number(share.failsAt)).toBeCloseTo(0.3, 2)
    expect((await find('latency=10ms..2s', (ms) => ms < 500, true)).failsAt).toMatch(
      /^50[0-5].*ms$/,
    )
  })

  it('claims no boundary that it has not seen', async () => {
    expect(await find('n=1..9', () => true)).toMatchObject({ found: false, holdsAt: '9' })
    const broken = await find('n=1..9', (n) => (n === 5 ? undefined : n < 5))
    expect(broken).toMatchObject({ found: false, finding: expect.stringMatching(/n=5 .*error/) })
    expect(() => parseRange('n=a..b')).toThrow(/two different ends/)
  })
})
