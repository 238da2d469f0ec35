import { readdirSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { createJiti } from 'jiti'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

/** Each protocol of the corpus: its folder's name, its scenario's path, and what `bugs.ts` exports. */
export async function listCorpus() {
  const jiti = createJiti(import.meta.url)
  const folders = readdirSync(here('.'), { withFileTypes: true }).filter((each) =>
    each.isDirectory(),
  )
  return Promise.all(
    folders.map(async ({ name }) => {
      const { bugs, byzantine } = await jiti.import(here(`${name}/bugs.ts`))
      return { name, scenario: here(`${name}/scenario.ts`), bugs, byzantine }
    }),
  )
}
