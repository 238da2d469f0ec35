import { join } from 'node:path'
import { inFreshProcess } from '../support/child.js'
import { scaled, withFolder } from '../support/tools.js'

export const unit = 'the cost of ten times the work, as a multiple; lower is better'
export const target = 12
export const warmUp = false
export const rounds = 3

const DELIVERIES = 64 * scaled(2000)
const SIZES = { write: DELIVERIES, read: DELIVERIES, report: DELIVERIES, pbft: scaled(200) }
const module = new URL('../support/scaling-steps.js', import.meta.url)

export const measure = () =>
  withFolder(async (folder) => {
    const [times, memory] = [{}, {}]
    for (const [name, size] of Object.entries(SIZES)) {
      const small = [size, join(folder, 'small')]
      const once = await inFreshProcess(module, 'step', name, small, small)
      const tenfold = [10 * size, join(folder, 'large')]
      const ten = await inFreshProcess(module, 'step', name, small, tenfold)
      times[`${name}Time`] = ten.seconds / once.seconds
      memory[`${name}Live`] = ten.liveMib / once.liveMib
      memory[`${name}Resident`] = ten.residentMib / once.residentMib
      memory[`${name}LiveMib`] = ten.liveMib
    }
    return { ...times, ...memory }
  })
