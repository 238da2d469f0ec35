import { ConfigError } from '../../base/errors.js'
import { copyValue } from '../../codec/value.js'
import type { Plan } from '../../scenario/plan.js'
import type { RunningProgramContext } from '../../scenario/program.js'
import type { ProgramLaunch } from './launch.js'

/** What `onLine`, `onExit` and the calls of one instance are given. */
export function runningContext(
  { params }: Plan,
  launch: Pick<ProgramLaunch, 'self' | 'peers'>,
  onObserve: (label: string, data: unknown) => void,
): RunningProgramContext {
  const { self, peers } = structuredClone(launch)
  return {
    self,
    peers,
    params,
    dataDir: self.dataDir,
    observe(label, data) {
      if (typeof label !== 'string') throw new ConfigError('observe takes a kind, then its data')
      onObserve(label, copyValue(data, `the data of observe("${label}")`))
    },
  }
}
