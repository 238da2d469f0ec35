/** What the trace says that an attacker did. */
export type AttackAction =
  | 'pass'
  | 'drop'
  | 'delay'
  | 'redirect'
  | 'forge'
  | 'inject'
  | 'sign'
  | 'refuse'
  | 'connect'
  | 'disconnect'
  | 'reset'
  | 'open'
