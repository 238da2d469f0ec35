import type { ProgramInstance, ProgramPeer } from '../../scenario/program.js'

/** How to start one instance of a program. It is plain data, as it may go to a container. */
export interface ProgramLaunch {
  readonly self: ProgramInstance
  readonly peers: readonly ProgramPeer[]
  readonly command: readonly string[]
  readonly env: Readonly<Record<string, string>>
  /** Its multiaddr, if the scenario gives that and not a pattern for it. */
  readonly address?: string
}
