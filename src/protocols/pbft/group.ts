/** The replicas, and the arithmetic of their quorums. */
export class Group {
  /** How many may lie. */
  readonly faulty: number
  /** Any two sets of this size share an honest replica. It is 2f + 1 for 3f + 1 replicas. */
  readonly quorum: number

  constructor(
    readonly names: readonly string[],
    readonly primaryOf = (view: number): string => names[view % names.length] as string,
  ) {
    this.faulty = Math.floor((names.length - 1) / 3)
    this.quorum = Math.ceil((names.length + this.faulty + 1) / 2)
  }

  has(name: string): boolean {
    return this.names.includes(name)
  }
}
