/** How a program ended. `error` says why one never started, or why nobody knows its fate. */
export interface Exit {
  readonly code?: number
  readonly signal?: string
  readonly error?: string
}

export interface ProgramListener {
  /** A piece of its standard output or error. */
  output(stream: 'stdout' | 'stderr', text: string): void
  /** Called once, after the last of its output. */
  exited(exit: Exit): void
}

/** A running process, wherever it is. No method rejects. */
export interface Program {
  readonly pid: number | null
  /** Writes to its standard input. */
  write(text: string): void
  closeInput(): void
  /** Reaches the processes that it has started too. */
  signal(signal: 'SIGKILL' | 'SIGSTOP' | 'SIGCONT'): Promise<void>
}

/** What an external member is told first. Its launcher adds its keys, and where it is put. */
export type Greeting = Readonly<Record<string, unknown>>

/** Starts the program of a node: as a child here, or through its supervisor in a container. */
export interface Launcher {
  /** How many programs may be starting at once. */
  readonly startsAtOnce: number
  start(node: string, listener: ProgramListener, greeting?: Greeting): Promise<Program>
  /** Ends every program, and removes what they left. Later starts reject. */
  close(): Promise<void>
}
