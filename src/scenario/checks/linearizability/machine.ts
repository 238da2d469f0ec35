import { ConfigError } from '../../../base/errors.js'
import { checkKeys, checkKnown } from '../../../base/text.js'
import { checkFunction, mustBe, refusePromise, sortOf } from '../../../base/user-function.js'
import { copyValue, valueKey } from '../../../codec/value.js'
import { outputOf, type Model, type ModelCall, type ModelStep } from './models.js'

/** A call in a history. Its times are indices of events. */
export interface Call extends ModelCall {
  /** Equal for calls with the same name and arguments. */
  readonly input: string
  readonly result?: unknown
  readonly start: number
  /** Infinity for a call that may take effect at any later time. */
  readonly end: number
}

/** One state of a model. Equal states are one object. */
export interface State {
  readonly id: number
  readonly value: unknown
  readonly steps: Map<string, Step>
}

interface Step {
  readonly state: State
  /** Undefined if any result will do. */
  readonly output: string | undefined
}

/** Refuses anything but a model. */
export function checkModel(model: Model): void {
  const where = 'the model of linearizable()'
  if (sortOf(model) !== 'an object') throw mustBe(where, 'a model, such as registerModel()', model)
  checkKeys(where, model, ['initial', 'operations', 'readOnly', 'keyOf', 'unseenIn'])
  const { initial, operations, readOnly = [], keyOf } = model
  if (sortOf(operations) !== 'an object') {
    throw mustBe(`"operations" of ${where}`, 'an object of functions', operations)
  }
  for (const [name, operation] of Object.entries(operations)) {
    checkFunction(`the operation "${name}"`, operation, '(state) => ({ result: state })')
  }
  checkKnown(`"readOnly" of ${where}`, 'operation', [readOnly].flat(), Object.keys(operations))
  if (keyOf !== undefined) checkFunction(`"keyOf" of ${where}`, keyOf, '(name, [key]) => key')
  copyValue(initial, `"initial" of ${where} is not plain data`)
}

/** Runs a model, and remembers each step that it has worked out. */
export class Machine {
  readonly model: Model
  readonly initial: State
  /** Whether any result has been held against the model's. */
  compared = false
  readonly #states = new Map<string, State>()
  readonly #readOnly: ReadonlySet<string>

  constructor(model: Model) {
    this.model = model
    this.#readOnly = new Set([model.readOnly ?? []].flat())
    this.initial = this.#stateOf(model.initial)
  }

  isReadOnly({ name }: Call): boolean {
    return this.#readOnly.has(name)
  }

  /** The state after the call, or undefined if the call's result rules out that it came now. */
  apply(state: State, call: Call): State | undefined {
    let step = state.steps.get(call.input)
    if (!step) state.steps.set(call.input, (step = this.#step(state, call)))
    if (step.output === undefined || call.output === undefined) return step.state
    this.compared = true
    return step.output === call.output ? step.state : undefined
  }

  #step(state: State, call: Call): Step {
    const what = `the model's "${call.name}"`
    const operation = this.model.operations[call.name] as (...args: unknown[]) => ModelStep
    const given = copyValue(state.value)
    const step = refusePromise(what, operation(given, ...copyValue(call.args)))
    if (sortOf(step) !== 'an object')
      throw mustBe(`what ${what} returns`, '{ state, result }', step)
    checkKeys(`what ${what} returned`, step, ['state', 'result'])
    // An operation may as well change its copy in place.
    const next = this.#stateOf('state' in step ? step.state : given)
    if (next !== state && this.isReadOnly(call)) {
      throw new ConfigError(`${what} is listed as readOnly, but changed the state`)
    }
    return { state: next, output: 'result' in step ? outputOf(step.result) : undefined }
  }

  #stateOf(value: unknown): State {
    const key = valueKey(value)
    let state = this.#states.get(key)
    if (!state) {
      state = { id: this.#states.size, value: copyValue(value), steps: new Map() }
      this.#states.set(key, state)
    }
    return state
  }
}
