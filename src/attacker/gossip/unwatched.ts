// Most of the messages of a large experiment arrive at Sybils. Each would go to an attacker that has
// no handler, and back to an engine that ignores it.
const protocols = new WeakMap<object, object>()

/** Declares that an attacker looks at no message, and that a protocol's engines act on none. */
export function declareUnwatched(attacker: { readonly setup: object }, protocol: object): void {
  protocols.set(attacker.setup, protocol)
}

/** False once a scenario has replaced either of the two with its own. */
export function isUnwatched(attacker: object | undefined, protocol: object): boolean {
  const { setup } = Object(attacker) as { setup?: object }
  return setup !== undefined && protocols.get(setup) === protocol
}
