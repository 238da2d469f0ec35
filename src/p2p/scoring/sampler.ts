import type { Context } from '../context.js'
import type { ByteCounter } from '../gossip/byte-counter.js'
import type { LibP2PNode } from '../libp2p-node.js'
import type { ScoreSettings } from './score-split.js'

/** Puts what a node's router knows into the trace, where checks and measures can read it. */
export class Sampler {
  readonly #context: Context
  #unsentSettings: ScoreSettings | undefined
  readonly #bytes: ByteCounter | undefined
  #countsBytes = false
  #duplicatesSent = 0

  constructor(context: Context, settings: ScoreSettings, bytes: ByteCounter | undefined) {
    this.#bytes = bytes
    this.#context = context
    this.#unsentSettings = settings
  }

  /** `figures` are the scores alone, which cost far less than they do with their counters. */
  sample(node: Pick<LibP2PNode, 'scores' | 'meshes'>, figures: [string, number][]): void {
    const { emit, options, traffic } = this.#context
    emit({ kind: 'sample', label: 'scores', data: Object.fromEntries(figures) })
    if (options.sampleStats) {
      const data = this.#unsentSettings
      if (data) emit({ kind: 'sample', label: 'score-params', data })
      this.#unsentSettings = undefined
      emit({ kind: 'sample', label: 'score-stats', data: node.scores() })
    }
    emit({ kind: 'sample', label: 'mesh', data: node.meshes() })
    const value = traffic.duplicate - this.#duplicatesSent
    if (value > 0) emit({ kind: 'sample', label: 'duplicates', value })
    this.#duplicatesSent = traffic.duplicate
    if (this.#countsBytes) this.sampleBytes()
  }

  /** The first call starts the count. */
  sampleBytes(): void {
    const data = this.#bytes?.take()
    if (data && this.#countsBytes) this.#context.emit({ kind: 'sample', label: 'bytes', data })
    this.#countsBytes = true
  }
}
