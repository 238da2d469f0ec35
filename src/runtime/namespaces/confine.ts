import { poll } from '../../base/deadline.js'
import type { Exit, SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import { BOOT_MS, type SubprocessListener } from '../../members/spawned/subprocess.js'
import { locateTool } from '../../members/spawned/tools.js'
import type { Children } from '../real/children.js'
import { descendantsOf, signalDescendants } from '../real/process-tree.js'
import { NamespaceHolder } from './holder.js'
import type { PrivateNetwork } from './private-network.js'

interface Place {
  readonly children: Children
  readonly network: PrivateNetwork
  readonly host: string
}

const FORK_POLL_MS = 10

/**
 * Starts a program on a host, in a PID namespace of its own, so that not even a daemon that it
 * starts can outlive it. The kernel shields process 1 from signals, so a holder takes that place.
 */
export async function spawnConfined(
  { children, network, host }: Place,
  { command, env }: SpawnRequest,
  listener: SubprocessListener,
): Promise<Subprocess> {
  const unshare = locateTool(['unshare', '--pid', '--kill-child', '--mount-proc', '--'])
  const holder = await NamespaceHolder.start(children, [...network.enter(host), ...unshare])
  const pidNamespace = `--pid=/proc/${holder.pid}/ns/pid_for_children`
  const enter = network.enterOf(holder, pidNamespace, '--mount', '--wd')
  let exit: Exit | undefined
  // nsenter stays outside as the program's parent, and stops and ends as the program does.
  const parent = children.spawn(
    { command: [...enter, ...network.asOurselves(), ...command], env },
    {
      output: (stream, text) => listener.output(stream, text),
      exited(how) {
        exit = how
        void holder.end().then(() => listener.exited(how))
      },
    },
  )
  const ended = (): boolean => exit !== undefined || parent.pid === null
  const started = (): number | undefined => descendantsOf(parent.pid as number)[0]
  const limits = { timeoutMs: BOOT_MS, intervalMs: FORK_POLL_MS, missing: () => 'nsenter to fork' }
  const pid = await poll(() => ended() || started(), limits)
  return {
    ...parent,
    pid: typeof pid === 'number' ? pid : null,
    async signal(signal) {
      if (ended() || holder.ended) return
      signalDescendants([parent.pid as number, holder.pid], signal)
      if (signal !== 'SIGSTOP') await parent.signal('SIGCONT')
    },
  }
}
