type Callback = (...args: unknown[]) => unknown

/**
 * The fields of Node's own `Timeout` and `Immediate`. They are not documented, so the parity tests
 * hold them against each supported version.
 */
export interface NodeTimer {
  /** Empty once it has been cleared. */
  _onTimeout?: Callback | null
  _onImmediate?: Callback | null
  _timerArgs?: unknown[]
  _argv?: unknown[]
  _idleTimeout?: number
  _repeat?: number | null
  _destroyed?: boolean
}

/** The field that holds the callback of an async resource of this type, if it is a timer. */
export function callbackField(type: string): '_onTimeout' | '_onImmediate' | undefined {
  if (type === 'Timeout') return '_onTimeout'
  return type === 'Immediate' ? '_onImmediate' : undefined
}
