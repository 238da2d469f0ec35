// libp2p calls Promise.withResolvers, which came with Node 22.
if (!Object.hasOwn(Promise, 'withResolvers')) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value: function withResolvers<T>(this: PromiseConstructor): PromiseWithResolvers<T> {
      const resolvers = {} as PromiseWithResolvers<T>
      resolvers.promise = new this<T>((resolve, reject) => {
        Object.assign(resolvers, { resolve, reject })
      })
      return resolvers
    },
  })
}

export {}
