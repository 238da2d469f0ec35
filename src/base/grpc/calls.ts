import { timingSafeEqual } from 'node:crypto'
import type { Metadata } from '@grpc/grpc-js'
import { sha256 } from '../hash.js'

/** A client talks to its one address: through no proxy, with no retry, on a socket of its own. */
export const CLIENT_OPTIONS = {
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_http_proxy': 0,
  'grpc.enable_retries': 0,
  'grpc.enable_channelz': 0,
  'grpc.service_config_disable_resolution': 1,
}

export function setToken(metadata: Metadata, token: string): void {
  metadata.set('authorization', `Bearer ${token}`)
}

/** Compares hashes, so that the time taken tells nothing of the token. */
export function hasToken(metadata: Metadata, token: string): boolean {
  const [given = ''] = metadata.get('authorization')
  return timingSafeEqual(sha256(given), sha256('Bearer ', token))
}
