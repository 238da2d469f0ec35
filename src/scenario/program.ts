import type { Duration } from '../base/duration.js'

/** An instance of any kind, as a program's functions see it. */
export interface ProgramPeer {
  /** Such as `validator-0` or `validator-0-twin`. */
  readonly name: string
  /** The name that twins share: `validator-0`. */
  readonly member: string
  /** The name of its group in `nodes`. */
  readonly group: string
  /** Its member's position in that group, from 0. */
  readonly position: number
  /** Whether it is the second copy of its member. */
  readonly twin: boolean
  /** Its IPv4 address on the run's private network. */
  readonly host: string
  /** For an engine or an external member, its multiaddr, which ends with its peer id. */
  readonly address?: string
}

/** An instance of a program. */
export interface ProgramInstance extends ProgramPeer {
  /** Its own folder, which outlasts a kill and is removed after the run. */
  readonly dataDir: string
}

/** What `prepare` is given. */
export interface PrepareContext {
  /** The instances of every group that has this same `prepare`, twins included. */
  readonly instances: readonly ProgramInstance[]
  /** The scenario's parameters. */
  readonly params: Readonly<Record<string, unknown>>
}

/** What a program's functions are told of the instance that they are called for. */
export interface ProgramContext {
  /** This instance. */
  readonly self: ProgramInstance
  /** Every other instance of the scenario. */
  readonly peers: readonly ProgramPeer[]
  /** The same as `self.dataDir`. */
  readonly dataDir: string
  /** The scenario's parameters. */
  readonly params: Readonly<Record<string, unknown>>
}

/** The context of the functions that run while the program does. */
export interface RunningProgramContext extends ProgramContext {
  /** Records something for conditions and checks, in this instance's name. */
  readonly observe: (label: string, data?: unknown) => void
}

/** How a program ended: with an exit code, or by a signal. */
export interface ProgramExit {
  /** Its exit code. */
  readonly code?: number
  /** Such as `SIGSEGV`. */
  readonly signal?: string
}

/** What shows that a program has started. With both a port and a line, both must come. */
export interface ProgramReady {
  /** A TCP or UDP port that it listens on. */
  readonly port?: number
  /** A text that one of its lines holds, or a pattern that one matches. */
  readonly line?: string | RegExp
  /** How long that may take. Default: 30s. */
  readonly timeout?: Duration
}

/** A value, or a function that gives it for each instance once `prepare` has run. */
export type PerInstance<T> = T | ((context: ProgramContext) => T | Promise<T>)

/**
 * Any binary or image, unchanged. Each instance has an address of its own on a private network,
 * where the kernel applies the faults.
 *
 * @example
 * ```ts
 * import type { Program } from 'turncoat'
 *
 * const node: Program = {
 *   command: ({ dataDir, peers }) => ['./node', '--dir', dataDir, ...peers.map(({ host }) => host)],
 *   ready: { port: 7000 },
 *   onLine(line, { observe }) {
 *     const [, key, value] = /^committed (\d+) (\w+)/.exec(line) ?? []
 *     if (key) observe('commit', { key, value })
 *   },
 * }
 * ```
 */
export interface Program {
  /**
   * Writes keys and configuration into the instances' folders, once, before any of them starts. A
   * twin whose folder it leaves empty gets a copy of its original's.
   */
  readonly prepare?: (context: PrepareContext) => unknown
  /** The program and its arguments. No shell reads them. */
  readonly command: PerInstance<readonly string[]>
  /** Environment variables to add. */
  readonly env?: PerInstance<Readonly<Record<string, string>>>
  /** On `compose`, the image that holds the program. `command` replaces its entry point. */
  readonly image?: string
  /** What the run waits for, at first and after a restart. Default: only the process's start. */
  readonly ready?: ProgramReady
  /**
   * Makes it a libp2p peer of the scenario's engines and applications: its multiaddr with its peer
   * id, or a pattern that finds that in what it prints.
   */
  readonly address?: RegExp | PerInstance<string>
  /** Called with each line of its standard output and error, without colour codes. */
  readonly onLine?: (line: string, context: RunningProgramContext) => void
  /** Called if it exits by itself. That fails the run, unless this returns true. */
  readonly onExit?: (exit: ProgramExit, context: RunningProgramContext) => unknown
  /**
   * What `net.call` can call. These run in a process of their own inside the instance's network, so
   * `localhost` is the program's, and they share no variable with the rest of the scenario.
   */
  readonly calls?: Readonly<
    Record<string, (context: RunningProgramContext, ...args: never[]) => unknown>
  >
}
