// A stand-in for your own binary. It knows nothing of Turncoat.
// Usage: peer.mjs NAME HOST...
//
// peer-0 proposes a value. Each peer echoes the first it hears, and decides at three like echoes.
import { randomUUID } from 'node:crypto'
import { createSocket } from 'node:dgram'

const PORT = 7000
const [name, ...hosts] = process.argv.slice(2)
const socket = createSocket('udp4')
const echoers = new Map()
let heard = name === 'peer-0' ? randomUUID() : undefined
let decided = false

socket.on('message', (bytes) => {
  const [from, value] = String(bytes).split(' ')
  if (from === 'peer-0') heard ??= value
  echoers.set(value, (echoers.get(value) ?? new Set()).add(from))
  if (decided || echoers.get(value).size < 3) return
  decided = true
  console.log(`decided ${value}`)
})

// Everything is sent again and again, so a lost packet does no harm.
socket.bind(PORT, () => {
  setInterval(() => {
    if (heard === undefined) return
    for (const host of ['127.0.0.1', ...hosts]) socket.send(`${name} ${heard}`, PORT, host)
  }, 100)
})
