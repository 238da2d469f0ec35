import { createInterface } from 'node:readline'
import { loadPlan } from '../../scenario/load/load.js'
import { answerCall } from '../calls.js'
import { fromLine, toLine, type CallReport, type CallRequest, type CallsInit } from './call-wire.js'
import { runningContext } from './context.js'

const report = (message: CallReport): void => void process.stdout.write(toLine(message))

/** The instance's calls, each with its context filled in. */
async function loadCalls(init: CallsInit): Promise<object> {
  const plan = await loadPlan(init.scenario)
  const { calls = {} } = plan.instances.find(({ name }) => name === init.self.name)?.program ?? {}
  const context = runningContext(plan, init, (label, data) => {
    report({ type: 'observe', label, data })
  })
  return Object.fromEntries(
    Object.entries(calls).map(([name, call]) => [name, call.bind(calls, context)]),
  )
}

/** Answers the calls that come on standard input, until that closes. */
export async function serveCalls(): Promise<void> {
  let calls: object | undefined
  for await (const line of createInterface({ input: process.stdin })) {
    const message = fromLine(line)
    if (message === undefined) continue
    if (calls) {
      const { id, ...command } = message as CallRequest
      void answerCall(calls, command).then((answer) => report({ type: 'answer', id, answer }))
    } else {
      calls = await loadCalls(message as CallsInit)
      report({ type: 'loaded' })
    }
  }
}
