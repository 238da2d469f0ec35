import type { OverlayOptions } from '../../p2p/options.js'
import type {
  ChannelScoreParams,
  ScoreParams,
  ScoreThresholds,
} from '../../p2p/scoring/score-options.js'

export type Overlay = Required<Omit<OverlayOptions, 'publishTimeout'>>

/** A network's score parameters. No field is optional, since a router fills gaps with its own. */
export interface Preset {
  /** The parameters that hold across topics. */
  readonly params: ScoreParams
  /** The scores at which a router treats a peer differently. */
  readonly thresholds: ScoreThresholds
  /** Mesh degrees and the router's timing. */
  readonly overlay: Overlay
  /** The parameters of each topic. Every preset has `blocks`. */
  readonly topics: { readonly blocks: ChannelScoreParams } & Readonly<
    Record<string, ChannelScoreParams>
  >
  /** Whether a topic of any other name is scored as `blocks` is. */
  readonly scoresEveryTopic: boolean
}

/** Go and Rust nodes leave loopback out of P6. The JavaScript routers must be told to. */
export const LOOPBACK: readonly string[] = ['127.0.0.1', '::1']
