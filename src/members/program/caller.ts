import { deferred, within, type Deferred } from '../../base/deadline.js'
import type { ScenarioAddress } from '../../trace/types.js'
import type { CallAnswer } from '../calls.js'
import type { CallCommand } from '../command.js'
import { BadLineError } from '../errors.js'
import type { SpawnedEnvironment } from '../kind.js'
import { BOOT_MS } from '../spawned/subprocess.js'
import { nodeCommand } from '../spawned/tools.js'
import { Watch } from '../spawned/watch.js'
import { fromLine, toLine, type CallReport } from './call-wire.js'
import type { ProgramLaunch } from './launch.js'
import { LineSplitter } from './lines.js'

/** The runner's side of the process in which a program's calls run. */
export interface Caller {
  call(command: CallCommand): Promise<CallAnswer>
  end(): Promise<void>
}

const LINE_CHARACTERS_MAX = 64 * 1024 * 1024

/** Resolves once the process has loaded the scenario. */
export async function startCaller(
  environment: SpawnedEnvironment,
  { self, peers }: ProgramLaunch,
): Promise<Caller> {
  const { plan, emit } = environment.incarnation
  const name = `the process for the calls of ${self.name}`
  const loaded = deferred()
  const open = new Map<number, Deferred<CallAnswer>>()
  let made = 0

  const lines = new LineSplitter(LINE_CHARACTERS_MAX, (line, whole) => {
    if (!whole) {
      watch.fail(new BadLineError(`a call of ${self.name} returned too much`))
      return
    }
    const report = fromLine(line) as CallReport | undefined
    if (!report) environment.log.write(line && `${line}\n`)
    else if (report.type === 'loaded') loaded.resolve()
    else if (report.type === 'answer') open.get(report.id)?.resolve(report.answer)
    else emit({ kind: 'observe', label: report.label, data: report.data })
  })
  const watch: Watch = new Watch(name, environment, (text) => lines.write(text))
  const child = await environment.spawn({ command: nodeCommand('call-process'), tool: true }, watch)
  child.write(toLine({ scenario: plan.address as ScenarioAddress, self, peers }))
  await watch.require(within(loaded.promise, BOOT_MS, `${name} to load the scenario`))

  return {
    call(command) {
      const [id, answer] = [made++, deferred<CallAnswer>()]
      open.set(id, answer)
      child.write(toLine({ ...command, id }))
      return watch.whileAlive(answer.promise).finally(() => open.delete(id))
    },
    end: () => watch.end(child),
  }
}
