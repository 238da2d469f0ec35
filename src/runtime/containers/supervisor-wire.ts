import type { Exit, SpawnRequest } from '../../members/spawned/subprocess.js'

// What the runner and a supervisor say to each other. The runner numbers the processes.

export type SupervisorCommand =
  /** Answers with the pid. Without a request it starts Node, to host the instance. */
  | { readonly type: 'spawn'; readonly id: number; readonly request?: SpawnRequest }
  | {
      readonly type: 'signal'
      readonly id: number
      readonly signal: 'SIGKILL' | 'SIGSTOP' | 'SIGCONT'
    }
  /** For the process's standard input. Null closes that. */
  | { readonly type: 'input'; readonly id: number; readonly text: string | null }
  /** The run is over, and the supervisor exits with 0. */
  | { readonly type: 'dismiss' }

export type SupervisorNotice =
  | {
      readonly type: 'output'
      readonly id: number
      readonly stream: 'stdout' | 'stderr'
      readonly text: string
    }
  | { readonly type: 'exit'; readonly id: number; readonly exit: Exit }
