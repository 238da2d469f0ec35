import { currentOwner, type Owner } from '../owner/owner.js'

/** The add-on of classic-level and leveldown. It takes callbacks last, or returns promises. */
interface Binding {
  db_open: (database: object, folder: string, ...rest: unknown[]) => unknown
  db_close: (database: object, ...rest: unknown[]) => unknown
}

/**
 * A process that dies gives up its LevelDB locks, but a node that shares a process does not. This
 * closes a dead node's database when its folder is opened again. Other add-ons are left as they are.
 */
export function releaseLevelDbLocks(exports: unknown): void {
  const binding = Object(exports) as Partial<Binding>
  const { db_open: open, db_close: close } = binding
  if (!open || !close) return
  const holders = new Map<string, { owner: Owner; database: object }>()

  binding.db_open = (database, folder, ...rest) => {
    const [owner, holder] = [currentOwner(), holders.get(folder)]
    const proceed = (): unknown => open(database, folder, ...rest)
    if (!owner || holder?.owner.alive) return proceed()
    holders.set(folder, { owner, database })
    if (!holder) return proceed()
    if (typeof rest.at(-1) === 'function') return close(holder.database, proceed)
    return Promise.resolve(close(holder.database)).then(proceed)
  }
  binding.db_close = (database, ...rest) => {
    for (const [folder, holder] of holders) if (holder.database === database) holders.delete(folder)
    return close(database, ...rest)
  }
}
