// The baseline of `attacker`: one grpc-js stream that echoes bytes, with no protobuf on it.
import { once } from 'node:events'
import { promisify } from 'node:util'
import { credentials, makeGenericClientConstructor, Server, ServerCredentials } from '@grpc/grpc-js'
import { inChild } from './child.js'
import { createInbox, note } from './notes.js'

const same = (bytes) => bytes
const service = {
  echo: {
    path: '/bench.Echo/Echo',
    requestStream: true,
    requestSerialize: same,
    requestDeserialize: same,
    responseStream: true,
    responseSerialize: same,
    responseDeserialize: same,
  },
}

export async function server() {
  const server = new Server()
  server.addService(service, { echo: (call) => call.on('data', (bytes) => call.write(bytes)) })
  const bind = promisify(server.bindAsync.bind(server))
  const port = await bind('127.0.0.1:0', ServerCredentials.createInsecure())
  return { address: () => `127.0.0.1:${port}` }
}

export function client(address) {
  const Client = makeGenericClientConstructor(service, 'Echo')
  const options = { 'grpc.enable_http_proxy': 0, 'grpc.enable_retries': 0 }
  const call = new Client(address, credentials.createInsecure(), options).echo()
  const inbox = createInbox()
  call.on('data', inbox.take)
  return {
    ...inbox.methods,
    async send(count) {
      for (let number = 0; number < count; number++) {
        if (!call.write(note(number))) await once(call, 'drain')
      }
    },
  }
}

export async function echoPair() {
  const echoer = await inChild(import.meta.url, 'server')
  const caller = await inChild(import.meta.url, 'client', await echoer.address())
  return { sender: caller, receiver: caller }
}
