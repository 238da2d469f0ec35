import { poll } from '../../base/deadline.js'
import { toMs } from '../../base/duration.js'
import { checkOptions } from '../../base/problem.js'
import type { Program } from '../../scenario/program.js'
import { addressSchema } from '../../scenario/schema/program.js'
import type { RunTool } from '../spawned/tools.js'

const READY_MS = 30_000
const POLL_MS = 100

/** A pattern with the g or y flag would carry its position from one line to the next. */
const stateless = ({ source, flags }: RegExp): RegExp =>
  new RegExp(source, flags.replace(/[gy]/g, ''))

/** Asks the kernel, as connecting would disturb the program and cannot find a UDP port. */
async function listeningPorts(run: RunTool): Promise<number[]> {
  const sockets = await run(['ss', '--no-header', '--listening', '--numeric', '--tcp', '--udp'])
  return [...new Set([...sockets.matchAll(/:(\d+)\s/g)].map(([, port]) => Number(port)))]
}

/** What one incarnation of a program has yet to do before it counts as started. */
export class Readiness {
  /** What the program's `address` pattern has found. */
  address: string | undefined
  readonly #name: string
  readonly #port: number | undefined
  readonly #timeoutMs: number
  #line: string | RegExp | undefined
  #addressPattern: RegExp | undefined
  #ports: readonly number[] = []
  #printed = false

  constructor(name: string, { ready = {}, address }: Program) {
    this.#name = name
    this.#port = ready.port
    this.#timeoutMs = toMs(ready.timeout ?? READY_MS)
    this.#line = ready.line instanceof RegExp ? stateless(ready.line) : ready.line
    this.#addressPattern = address instanceof RegExp ? stateless(address) : undefined
  }

  /** Whether it has done all that it must. */
  get reached(): boolean {
    return this.#missing().length === 0
  }

  onLine(line: string): void {
    this.#printed = true
    const wanted = this.#line
    if (typeof wanted === 'string' ? line.includes(wanted) : wanted?.test(line)) {
      this.#line = undefined
    }
    const match = this.#addressPattern?.exec(line)
    if (!match) return
    this.#addressPattern = undefined
    checkOptions(`what "address" of ${this.#name} found`, addressSchema, match[0])
    this.address = match[0]
  }

  /** Resolves once it is ready, or has ended. */
  async wait(run: RunTool, hasEnded: () => boolean): Promise<void> {
    const look = async (): Promise<boolean> => {
      if (!this.#listens() && !hasEnded()) this.#ports = await listeningPorts(run)
      return this.reached || hasEnded()
    }
    const missing = (): string => this.#describeMissing()
    await poll(look, { timeoutMs: this.#timeoutMs, intervalMs: POLL_MS, missing })
  }

  #listens(): boolean {
    return this.#port === undefined || this.#ports.includes(this.#port)
  }

  #missing(): string[] {
    const line = typeof this.#line === 'string' ? `"${this.#line}"` : this.#line?.toString()
    const others = this.#ports.length > 0 ? ` (it listens on ${this.#ports.join(', ')})` : ''
    return [
      !this.#listens() && `listen on port ${this.#port ?? ''}${others}`,
      line && `print ${line}`,
      this.#addressPattern && `print its address, ${this.#addressPattern.toString()}`,
    ].filter((lack) => typeof lack === 'string')
  }

  #describeMissing(): string {
    const silent = this.#printed
      ? ''
      : '; it has printed nothing, and may hold its output back when that is no terminal'
    return `${this.#name} to be ready: it did not ${this.#missing().join(', nor ')}${silent}`
  }
}
