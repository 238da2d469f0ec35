import type { ExternalCommand } from '../../scenario/scenario.js'

/** How long a process may take to start and listen. */
export const BOOT_MS = 180_000
/** How long a process may take to go once it has been killed. */
export const DEATH_MS = 30_000

/** How a process ended. `error` says why one never started, or why nobody knows its fate. */
export interface Exit {
  readonly code?: number
  readonly signal?: string
  readonly error?: string
}

export interface SubprocessListener {
  /** A piece of its standard output or error. */
  output(stream: 'stdout' | 'stderr', text: string): void
  /** Called once, after the last of its output. */
  exited(exit: Exit): void
}

/** A running process, on this machine or in a container. No method rejects. */
export interface Subprocess {
  readonly pid: number | null
  /** Writes to its standard input. */
  write(text: string): void
  closeInput(): void
  /** Reaches the processes that it has started too. */
  signal(signal: 'SIGKILL' | 'SIGSTOP' | 'SIGCONT'): Promise<void>
}

/** A program for a runtime to start. */
export interface SpawnRequest extends Pick<ExternalCommand, 'command' | 'env'> {
  /** The first line of its input. The runtime adds the keys, listen address and data folder. */
  readonly init?: Readonly<Record<string, unknown>>
  /** Whether it is `node` or a system tool, which the runtime finds and runs beside the member. */
  readonly tool?: boolean
}

/** Starts a process where the runtime puts one instance. */
export type Spawn = (request: SpawnRequest, listener: SubprocessListener) => Promise<Subprocess>

/** Such as "exited with code 3". */
export function describeExit({ code, signal, error }: Exit): string {
  return error ?? (signal ? `was killed by ${signal}` : `exited with code ${code ?? 0}`)
}
