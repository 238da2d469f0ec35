// The other end of child.js. Whatever throws here ends the process, and so the benchmark.
let methods = {
  async open(module, name, args) {
    methods = await (await import(module))[name](...args)
    return Object.keys(methods)
  },
}

process.once('disconnect', () => process.exit())
process.on('message', async ({ id, method, args }) => {
  process.send({ id, value: await methods[method](...args) })
})
