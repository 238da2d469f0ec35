// These packages have no types. These cover what the adapter uses.
declare module '@markwylde/liferaft' {
  export default class LifeRaft {
    constructor(address: string, options?: { Log: unknown; adapter: unknown })
    readonly term: number
    readonly leader: string
    join(
      address: string,
      write: (packet: unknown, callback: (error: undefined, packet: unknown) => void) => unknown,
    ): unknown
    emit(event: 'data', packet: unknown, reply: (packet?: unknown) => unknown): boolean
    on(event: 'leader', listener: () => void): this
    on(event: 'commit', listener: (command: string) => void): this
    command(command: string): Promise<void>
    end(): boolean
  }
}

declare module '@markwylde/liferaft/log.js' {
  const Log: unknown
  export default Log
}

declare module 'memdown' {
  const memdown: unknown
  export default memdown
}
