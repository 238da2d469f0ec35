/** How many packets a fault has touched on the link with one peer. */
export interface Count {
  /** The rule's position among the run's rules. */
  readonly fault: number
  /** The peer's IPv4 address. */
  readonly peer: string
  readonly packets: number
}
