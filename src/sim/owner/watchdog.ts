import type * as Inspector from 'node:inspector'

/** What the watched thread gives its watchdog. */
export interface WatchdogData {
  /** The count of signs of life, then the limit in milliseconds, which is 0 while nothing runs. */
  readonly shared: Int32Array
  readonly threadId: number
  /** An expression that gives the watched thread's `SpinHandlers`. */
  readonly handlers: string
}

/** What the watchdog calls in the watched thread, in the midst of whatever that is running. */
export interface SpinHandlers {
  /** The thread has been busy for a moment. */
  busy(): void
  /** It has been busy for too long. Returns whether the running code should be ended. */
  spinning(): boolean
}

interface Paused {
  readonly callFrames: Inspector.Debugger.CallFrame[]
}

/**
 * The whole program of the watchdog's thread. It is passed as text, so it can use nothing from this
 * module. It reaches the busy thread through the inspector, which interrupts running JavaScript.
 */
export function watchdog(load: (id: string) => unknown): void {
  const POLL_MS = 50
  const BUSY_MS = 250
  const BUSY_CPU_MS = 150
  const BLOCKED_MS = 2000
  const STEPS_MAX = 500
  const { Session } = load('node:inspector') as typeof Inspector
  const { workerData } = load('node:worker_threads') as { workerData: WatchdogData }
  const { shared, threadId, handlers } = workerData

  type Post = (method: string, params?: object) => Promise<unknown>
  type Listener = (method: string, params: unknown) => void

  /** A worker thread's inspector is reached through that of the main thread. */
  async function viaMain(session: Inspector.Session, listener: Listener): Promise<Post> {
    const sessionId = await new Promise<string>((resolve) => {
      session.on('NodeWorker.attachedToWorker', ({ params }) => {
        if (params.workerInfo.title.startsWith(`[worker ${threadId}]`)) resolve(params.sessionId)
      })
      session.post('NodeWorker.enable', { waitForDebuggerOnStart: false })
    })
    const answers: ((result: unknown) => void)[] = []
    session.on('NodeWorker.receivedMessageFromWorker', (event) => {
      const { id, result, method, params } = JSON.parse(event.params.message) as {
        id?: number
        method: string
      } & Record<string, unknown>
      if (id === undefined) listener(method, params)
      else answers[id]?.(result)
    })
    return (method, params) =>
      new Promise((resolve) => {
        const message = JSON.stringify({ id: answers.push(resolve) - 1, method, params })
        session.post('NodeWorker.sendMessageToWorker', { sessionId, message })
      })
  }

  async function inspect(
    work: (post: Post) => Promise<unknown>,
    listener: Listener = () => undefined,
  ): Promise<void> {
    const session = new Session()
    session.connectToMainThread()
    if (threadId === 0) {
      session.on('inspectorNotification', ({ method, params }) => listener(method, params))
      await work(
        (method, params) =>
          new Promise((resolve) => session.post(method, params, (_, result) => resolve(result))),
      )
    } else await work(await viaMain(session, listener))
    session.disconnect()
  }

  async function call(post: Post, name: keyof SpinHandlers): Promise<boolean> {
    const answer = await post('Runtime.evaluate', { expression: `${handlers}.${name}()` })
    return (answer as Inspector.Runtime.EvaluateReturnType | undefined)?.result.value === true
  }

  function endSpin(beats: number): Promise<void> {
    const nodesOwn = new Set<string>()
    const hooks = new Set<string>()
    let onPause: (paused: Paused) => void
    const listener: Listener = (method, params) => {
      if (method === 'Debugger.paused') onPause(params as Paused)
      if (method !== 'Debugger.scriptParsed') return
      const { url, scriptId } = params as Inspector.Debugger.ScriptParsedEventDataType
      if (url.startsWith('node:')) nodesOwn.add(scriptId)
      if (/^node:internal\/(async|promise)_hooks/.test(url)) hooks.add(scriptId)
    }
    return inspect(async (post) => {
      await post('Debugger.enable')
      // Node's own code, cut off halfway, would leave its queues and hooks broken.
      for (let steps = 0; steps < STEPS_MAX && shared[0] === beats; steps++) {
        const { callFrames } = await new Promise<Paused>((resolve) => {
          onPause = resolve
          void post(steps === 0 ? 'Debugger.pause' : 'Debugger.stepInto')
        })
        // Node enters every callback through this one.
        const frames = callFrames.filter(
          ({ functionName }) => functionName !== 'callbackTrampoline',
        )
        const scripts = frames.map(({ location }) => location.scriptId)
        if (!nodesOwn.has(scripts[0] ?? '') && !scripts.some((id) => hooks.has(id))) break
      }
      const terminateOnResume = shared[0] === beats && (await call(post, 'spinning'))
      await post('Debugger.resume', { terminateOnResume })
    }, listener)
  }

  let beats = 0
  // Counted in polls, so that time in which the whole process was stopped is not held against it.
  let stalledMs = 0
  let cpuBefore = process.cpuUsage()
  let toldBusy = false
  let ending = false
  setInterval(() => {
    const [seen = 0, limitMs = 0] = shared
    const stalled = seen === beats && limitMs > 0 && !ending
    beats = seen
    stalledMs = stalled ? stalledMs + POLL_MS : 0
    if (!stalled) {
      cpuBefore = process.cpuUsage()
      toldBusy = false
    } else if (stalledMs >= limitMs) {
      ending = true
      void endSpin(beats).finally(() => (ending = false))
    } else if (stalledMs >= BUSY_MS && threadId === 0 && !toldBusy) {
      // On a crowded machine a thread also stalls because it gets no turn.
      toldBusy = process.cpuUsage(cpuBefore).user >= 1000 * BUSY_CPU_MS || stalledMs >= BLOCKED_MS
      if (toldBusy) void inspect((post) => call(post, 'busy'))
    }
  }, POLL_MS)
}
