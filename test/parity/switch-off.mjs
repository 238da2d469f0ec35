// A module hook that takes one short cut out of the build as it loads.
let edit

export function initialize(given) {
  edit = given
}

export async function load(url, context, next) {
  const loaded = await next(url, context)
  if (!url.endsWith(`/dist/${edit.file}`)) return loaded
  const source = String(loaded.source)
  if (!source.includes(edit.from)) throw new Error(`${edit.file} does not hold "${edit.from}"`)
  return { ...loaded, source: `${source.replace(edit.from, edit.to)}\nglobalThis.edited = true` }
}
