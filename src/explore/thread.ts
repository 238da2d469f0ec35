import { workerUrl } from '../scenario/load/bundled.js'
import type { Outcome } from './job.js'
import type { Task } from './worker.js'

/** Each thread holds a second task, so that it never waits for the busy main thread. */
export const TASKS_PER_THREAD = 2

/** A worker thread. It loads Turncoat as soon as it is made, and the scenario with its first task. */
export class Thread {
  // On demand, as a container has no such package and searches on one thread.
  readonly #pool = import('tinypool').then(
    ({ Tinypool }) =>
      new Tinypool({
        filename: workerUrl('explore'),
        name: 'work',
        minThreads: 1,
        maxThreads: 1,
        concurrentTasksPerWorker: TASKS_PER_THREAD,
      }),
  )

  async run(task: Task): Promise<Outcome[]> {
    return (await this.#pool).run(task) as Promise<Outcome[]>
  }

  async stop(): Promise<void> {
    await (await this.#pool).destroy()
  }
}
