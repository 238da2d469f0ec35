// The package has no types. These cover what the adapter uses.
declare module '@markwylde/liferaft' {
  export default class LifeRaft {
    constructor(address: string)
    readonly term: number
    readonly leader: string
    join(
      address: string,
      write: (packet: unknown, callback: (error: undefined, packet: unknown) => void) => unknown,
    ): unknown
    emit(event: 'data', packet: unknown, reply: (packet?: unknown) => unknown): boolean
    on(event: 'leader', listener: () => void): this
    end(): boolean
  }
}
