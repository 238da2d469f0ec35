import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { errorText } from '../../base/errors.js'
import { jsonText } from '../../base/files.js'
import { checkProgramsCanRun } from '../../members/program/prepare.js'
import { PACKAGE_ROOT } from '../../scenario/load/load.js'
import type { Plan } from '../../scenario/plan.js'
import { openTrace } from '../../trace/reader.js'
import type { RunResult } from '../../trace/types.js'
import { CleanUpList } from '../real/clean-up.js'
import type { RunSettings } from '../runner/run.js'
import { imagesOf } from './compose-file.js'
import type { ContainerRuntime } from './configs.js'
import { buildImage, type Deployment } from './deployment.js'
import { docker, DockerError, poll } from './docker.js'
import { freshName, writeTestnet } from './folder.js'
import { RESULTS_DIR, RUNNER } from './layout.js'
import { openDeployment, removeTestnet } from './testnet.js'

/** On top of the scenario's deadline: the runner's own limits on starting and stopping end sooner. */
const OVERHEAD_MS = 15 * 60_000
const LOG_LINES = 10
const SWEEP = join(PACKAGE_ROOT, 'dist/runtime/containers/sweep.js')

/** How a container ended, for when the runner's result does not say. */
interface ContainerExit {
  readonly service: string
  readonly reason: string
  readonly lines: readonly string[]
}

async function exitOf(
  deployment: Deployment,
  service: string,
  failure: string,
): Promise<ContainerExit> {
  const log = await deployment.logs(service).catch(errorText)
  return {
    service,
    reason: `the container of ${service} ${failure}`,
    lines: log.split('\n').slice(-LOG_LINES),
  }
}

/** Waits for the runner to exit. It is sent SIGTERM if a node's container fails first, or on Ctrl-C. */
async function awaitRunner(
  deployment: Deployment,
  { deadlineMs }: Plan,
  signal: AbortSignal | undefined,
): Promise<ContainerExit> {
  let exit: ContainerExit | undefined
  let told = false
  const { failure = 'exited' } = await poll(
    'the runner to exit',
    deadlineMs + OVERHEAD_MS,
    async () => {
      const ended = await deployment.ended()
      const runner = ended.find(({ service }) => service === RUNNER)
      if (runner) return runner
      const failed = ended.find((each) => each.failure !== undefined)
      if (failed?.failure) exit ??= await exitOf(deployment, failed.service, failed.failure)
      const id = (exit ?? signal?.aborted) && !told ? await deployment.runner() : undefined
      if (id) told = await docker('kill', '--signal', 'TERM', id).then(Boolean, () => false)
      return undefined
    },
  )
  return exit ?? exitOf(deployment, RUNNER, failure)
}

async function collect(
  deployment: Deployment,
  exit: ContainerExit,
  out: string,
): Promise<RunResult> {
  const file = join(out, 'result.json')
  mkdirSync(out, { recursive: true })
  rmSync(file, { force: true })
  const id = await deployment.runner()
  if (id) await docker('cp', `${id}:${RESULTS_DIR}/.`, out).catch(() => undefined)
  if (!existsSync(file)) {
    throw new DockerError(`${exit.reason}, with no result: ${exit.lines.at(-1) ?? ''}`)
  }
  const found = JSON.parse(readFileSync(file, 'utf8')) as RunResult
  const elsewhere = found.verdict === 'error' && exit.service !== RUNNER
  const result = {
    ...found,
    ...(elsewhere && { reason: exit.reason, diagnostics: exit.lines }),
    trace: join(out, 'trace.pb.gz'),
  }
  writeFileSync(file, jsonText(result))
  return result
}

/** Builds a plan's images, runs them, fetches what the runner wrote, and removes all that it made. */
export async function runInContainers(plan: Plan, settings: RunSettings): Promise<RunResult> {
  const { runtime, signal, repeat, onEvent, onProgress } = settings
  const name = freshName()
  checkProgramsCanRun(plan, runtime)
  const deployment = await openDeployment(runtime as ContainerRuntime, name)
  const images = imagesOf(plan, deployment.folderOptions.repository)
  const scratch = mkdtempSync(join(tmpdir(), `${name}-`))
  const folder = join(scratch, 'testnet')
  const cleanUp = new CleanUpList()
  cleanUp.add({ folder: scratch })
  cleanUp.add({ command: [process.execPath, SWEEP, runtime, name, JSON.stringify(images)] })
  const where = { cwd: folder, cleanUp }
  const stage = (text: string): void => {
    if (signal?.aborted) throw new DockerError('the run was interrupted')
    onProgress?.(text)
  }
  try {
    stage('building the image')
    await writeTestnet(folder, plan, { ...deployment.folderOptions, repeat })
    for (const image of images) await buildImage(where, image)
    stage(`starting ${plan.instances.length + 1} containers`)
    await deployment.up(where, images)
    onProgress?.('running')
    const exit = await awaitRunner(deployment, plan, signal)
    const out = resolve(settings.out ?? join(scratch, 'results'))
    const result = await collect(deployment, exit, out)
    if (onEvent) {
      const trace = await openTrace(result.trace as string)
      for await (const event of trace.events()) onEvent(event)
    }
    return settings.out === undefined ? { ...result, trace: null } : result
  } finally {
    onProgress?.('removing the containers')
    await removeTestnet(deployment, images).finally(async () => {
      await cleanUp.discard()
      rmSync(scratch, { recursive: true, force: true })
    })
  }
}
