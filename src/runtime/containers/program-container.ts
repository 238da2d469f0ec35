import { chmodSync, cpSync, existsSync, lchownSync, mkdirSync } from 'node:fs'
import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import type { Children } from '../real/children.js'
import { descendantsOf, trySignal } from '../real/process-tree.js'
import { IMAGE_USER_FILE, PREPARED_DIR } from './layout.js'

// In a testnet with programs a supervisor is root, as it must set the packet filter. The member
// itself runs as the user that its image names.

interface ImageUser {
  readonly uid: number
  readonly gid: number
  readonly home?: string
}

const imageUser = (): ImageUser => JSON.parse(readFileSync(IMAGE_USER_FILE, 'utf8')) as ImageUser

/** Puts what `prepare` wrote at the path where it wrote it, which its files may well name. */
export function fillDataDir(dataDir: string): void {
  if (!existsSync(PREPARED_DIR)) return
  // An image made from scratch has none.
  if (mkdirSync('/tmp', { recursive: true })) chmodSync('/tmp', 0o1777)
  rmSync(dataDir, { recursive: true, force: true })
  cpSync(PREPARED_DIR, dataDir, { recursive: true, verbatimSymlinks: true })
  const { uid, gid } = imageUser()
  for (const path of ['', ...readdirSync(dataDir, { recursive: true, encoding: 'utf8' })]) {
    lchownSync(join(dataDir, path), uid, gid)
  }
}

/** Like `children`, but it starts processes as the image's user, and signals all that they start. */
export function asImageUser(children: Children): Pick<Children, 'spawn'> {
  const { uid, gid, home } = imageUser()
  const spawn = ({ command, env }: SpawnRequest, listener: SubprocessListener): Subprocess => {
    const own = { ...(home && { HOME: home }), ...env }
    const child = children.spawn({ command, env: own, user: { uid, gid } }, listener)
    return {
      ...child,
      async signal(signal) {
        const below = child.pid === null ? [] : descendantsOf(child.pid)
        await child.signal(signal)
        for (const pid of below) trySignal(pid, signal)
      },
    }
  }
  return { spawn }
}
