import { runScenario } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { listCorpus } from '../../../corpus/list.js'

describe.each(await listCorpus())('the corpus: $name', ({ scenario, bugs }) => {
  it.each(Object.keys(bugs))(
    '%s is reached by its proof, which the correct protocol survives',
    async (proof) => {
      const planted = await runScenario(scenario, { params: { bug: proof, proof } })
      expect(planted.reason).toContain(`"${bugs[proof].breaks}" broke`)
      const correct = await runScenario(scenario, { params: { proof } })
      expect(correct.verdict, correct.reason).toBe('pass')
    },
  )
})
