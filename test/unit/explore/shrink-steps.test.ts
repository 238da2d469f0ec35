import { expect, it } from 'vitest'
import { shrink } from '../../../src/explore/shrink.js'

const drop = { kind: 'drop', from: ['a'], to: ['b'] }
const hasFault = async ({ faults }) => faults.length > 0

it('never shrinks a fault to no senders or receivers, which would mean all', async () => {
  expect(await shrink({ faults: [drop] }, hasFault)).toEqual({ faults: [drop] })
})

it('keeps the twins of a plan whose leaders it needs', async () => {
  const plan = { faults: [], leaders: ['a'], twins: ['a'] }
  expect(await shrink(plan, async ({ leaders }) => leaders !== undefined)).toBe(plan)
})

it('drops leaders that it does not need', async () => {
  expect(await shrink({ faults: [drop], leaders: ['a'] }, hasFault)).toStrictEqual({
    faults: [drop],
  })
})

it('drops one twin at a time', async () => {
  const plan = { faults: [], twins: ['a', 'b'] }
  expect(await shrink(plan, async ({ twins }) => twins?.includes('b'))).toEqual({
    faults: [],
    twins: ['b'],
  })
})
