import { describe, expect, it } from 'vitest'
import { shrink } from '../../../src/explore/shrink.js'

describe('shrinking', () => {
  const period = { startMs: 0, endMs: 1 }
  const crash = (node) => ({ kind: 'crash', node, ...period })
  const plan = (faults, more) => ({ strategy: 'auto', seed: 1, faults, ...more })

  it('keeps only the faults, senders and receivers that the failure needs', async () => {
    const drop = { kind: 'drop', from: ['a', 'b'], to: ['c', 'd', 'e'], ...period }
    const failing = plan([...[...'abcdefgh'].map(crash), drop])
    const fails = async ({ faults }) =>
      ['c', 'g'].every((name) => faults.some(({ node }) => node === name)) &&
      faults.some(({ from, to }) => from?.includes('b') && to.includes('d'))
    expect(await shrink(failing, fails)).toEqual(
      plan([crash('c'), crash('g'), { ...drop, from: ['b'], to: ['d'] }]),
    )
  })

  it('comes back to a fault that is needed only while another is there', async () => {
    const fails = async ({ faults }) =>
      ['abc', 'ac', 'c'].includes(faults.map(({ node }) => node).join(''))
    expect((await shrink(plan([...'abc'].map(crash)), fails)).faults).toEqual([crash('c')])
  })

  it('drops leaders, and twins that no fault names', async () => {
    const failing = plan([crash('b-twin')], { twins: ['a', 'b'], leaders: ['a'] })
    const fails = async ({ faults }) => faults.length > 0
    expect(await shrink(failing, fails)).toEqual(plan([crash('b-twin')], { twins: ['b'] }))
    expect(await shrink(failing, async () => true)).toEqual(plan([]))
    expect(await shrink(failing, async () => false)).toBe(failing)
  })
})
