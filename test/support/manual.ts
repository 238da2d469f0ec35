import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

/** The Markdown files of a checkout or of an installed package, as paths from its root. */
export function manualPages(root) {
  const within = (folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => name.endsWith('.md') && !name.includes('node_modules'))
      .map((name) => `${folder}/${name}`)
  return ['README.md', 'CONTRIBUTING.md', ...['docs', 'examples'].flatMap(within)]
}

/** The anchors as GitHub makes them: a title that repeats gets a number. */
function anchorsOf(page) {
  const text = readFileSync(page, 'utf8').replace(/^```.*?^```/gms, '')
  const counts = new Map()
  const titles = [...text.matchAll(/^#+ (.*)$/gm)].map(([, title]) => {
    const anchor = title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
    const count = counts.get(anchor) ?? 0
    counts.set(anchor, count + 1)
    return count === 0 ? anchor : `${anchor}-${count}`
  })
  return new Set([...titles, ...[...text.matchAll(/<a id="(.*?)">/g)].map(([, id]) => id)])
}

export function deadLinks(root) {
  const anchors = new Map()
  const has = (page, anchor) =>
    (anchors.get(page) ?? anchors.set(page, anchorsOf(page)).get(page)).has(anchor)
  return manualPages(root).flatMap((page) => {
    const prose = readFileSync(join(root, page), 'utf8').replace(/```.*?```/gs, '')
    return [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path === '' ? join(root, page) : join(root, dirname(page), path)
        return !existsSync(target) || (anchor !== undefined && !has(target, anchor))
      })
      .map(([link]) => `${page}: ${link}`)
  })
}
