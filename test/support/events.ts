import { runScenario } from 'turncoat'

/** Keeps what `onEvent` is given. To `pick`, an argument that is left out matches any event. */
export function recordEvents() {
  const events = []
  return {
    events,
    onEvent: (event) => void events.push(event),
    pick: (kind, label?, node?) =>
      events.filter(
        (event) =>
          event.kind === kind &&
          (label === undefined || event.label === label) &&
          (node === undefined || event.node === node),
      ),
  }
}

/** Runs a scenario, and returns its result with its events and a way to pick among them. */
export async function traced(target, options = {}, run = runScenario) {
  const { events, onEvent, pick } = recordEvents()
  return { ...(await run(target, { ...options, onEvent })), events, pick }
}

/** All the events of an open trace. */
export async function eventsOf(trace) {
  const events = []
  for await (const event of trace.events()) events.push(event)
  return events
}
