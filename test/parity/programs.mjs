import fc from 'fast-check'

// Node leaves open whether a timer comes before an immediate, and the order of timers that were set
// in different callbacks or with different delays. So a program's timers and immediates form two
// separate logs of turns, and the timers have one delay.

const { step } = fc.letrec((tie) => ({
  step: fc.record({
    kind: fc.constantFrom('tick', 'promise', 'microtask', 'await', 'later', 'cleared'),
    steps: fc.oneof({ maxDepth: 4 }, fc.constant([]), fc.array(tie('step'), { maxLength: 3 })),
  }),
}))

/** Drawn programs. In each, "later" is a timer or an immediate; its ticks and promises are free. */
export const programs = fc.sample(
  fc.record({
    later: fc.constantFrom('Timeout', 'Immediate'),
    steps: fc.array(step, { minLength: 2, maxLength: 6 }),
  }),
  { seed: 14, numRuns: 150 },
)

/** Runs a program from a timer's callback, and resolves with the order in which its steps ran. */
export function order({ later, steps }) {
  const log = []
  const [set, clear] = [globalThis[`set${later}`], globalThis[`clear${later}`]]
  const starts = {
    tick: (run) => process.nextTick(run),
    promise: (run) => Promise.resolve().then(run),
    microtask: (run) => queueMicrotask(run),
    await: async (run) => run(await new Promise((resolve) => process.nextTick(resolve))),
    later: (run) => set(run),
    cleared: (run) => (clear(set(() => log.push('cleared'))), run()),
  }
  return new Promise((resolve) => {
    let open = 1
    const run = (path, inner) => {
      log.push(path)
      open += inner.length
      inner.forEach(({ kind, steps }, at) => starts[kind](() => run(`${path}.${at}`, steps)))
      if (--open === 0) resolve(log)
    }
    setTimeout(() => run('0', steps))
  })
}
