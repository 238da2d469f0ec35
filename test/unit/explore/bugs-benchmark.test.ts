import { defineScenario, never, z } from 'turncoat'
import { beforeEach, expect, it, vi } from 'vitest'
import { measure } from '../../../bench/cases/bugs.js'
import { withEngine } from '../../fixtures/engines.js'

/** A protocol for the corpus, whose check breaks even with no bug planted. */
function broken(name, more = {}) {
  const { build } = withEngine(({ observe }) => observe('began'), {
    nodes: { peer: { count: 4 } },
    until: '1s',
    checks: [never('begins', ({ kind }) => kind === 'observe')],
  })
  const head = { name, runtime: 'sim', params: { bug: z.string().default('none') } }
  return { name, scenario: defineScenario(head, build), bugs: { planted: { needs: [] } }, ...more }
}

const narrowed = (BUGS, STRATEGIES) => ({ BUGS, STRATEGIES, SEEDS: 1, RUNS: 5, WORKERS: 1 })

beforeEach(() => {
  const printing = vi.spyOn(console, 'error').mockImplementation(() => undefined)
  return () => printing.mockRestore()
})

it.each(['none', 'a/planted'])('fails if a correct protocol breaks, with BUGS=%s', async (bugs) => {
  await expect(measure([broken('a')], narrowed(bugs, 'seeds'))).rejects.toThrow(
    /^seeds breaks the correct a/,
  )
})

it('excuses only the lies that break a protocol which tolerates none, and says so', async () => {
  const env = narrowed('none', 'twins')
  expect(await measure([broken('a')], env)).toEqual({ twins: 0, planted: 0 })
  expect(console.error).toHaveBeenCalledWith(expect.stringMatching(/^twins breaks the correct a/))
  await expect(measure([broken('a', { byzantine: true })], env)).rejects.toThrow(/^twins breaks/)
})

it('searches no protocol that was not selected', async () => {
  expect(await measure([broken('a')], narrowed('b', 'seeds'))).toEqual({ seeds: 0, planted: 0 })
})
