// Gives the tests a real engine: the one that answers, or else, as root on Linux, two private ones.
// Those live in network namespaces of their own, so the machine's interfaces and firewall stay as
// they are, and they form one Swarm over a link between the two namespaces.
import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs'
import { symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { locateTool } from '../../src/members/spawned/tools.js'

const BASE_IMAGE = 'turncoat-test-base'
const sh = (command, ...args) =>
  execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe' }).trim()
const answers = (...host) => spawnSync('docker', [...host, 'version']).status === 0

async function startEngine(root, name, undo) {
  const folder = join(root, name)
  const host = `unix://${folder}/docker.sock`
  mkdirSync(folder)
  writeFileSync(join(folder, 'daemon.json'), '{}')
  const log = openSync(join(folder, 'log'), 'w')
  const flags = {
    host,
    'data-root': `${folder}/data`,
    'exec-root': `${folder}/exec`,
    pidfile: `${folder}/pid`,
    'config-file': `${folder}/daemon.json`,
  }
  const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`)
  const engine = spawn('nsenter', [`--net=/run/netns/${name}`, 'dockerd', ...args], {
    stdio: ['ignore', log, log],
  })
  const exited = once(engine, 'exit')
  undo.push(() => (engine.kill(), exited))
  for (const untilMs = Date.now() + 120_000; !answers('--host', host); await sleep(200)) {
    if (engine.exitCode === null && Date.now() < untilMs) continue
    throw new Error(
      `dockerd did not start:\n${readFileSync(join(folder, 'log'), 'utf8').slice(-2000)}`,
    )
  }
  return host
}

/** An image of this machine's Node, network tools and busybox, so that the tests pull nothing. */
function importBaseImage(root) {
  const tree = join(root, 'base')
  const copy = (from, to = from) => {
    mkdirSync(dirname(join(tree, to)), { recursive: true })
    cpSync(from, join(tree, to), { dereference: true })
  }
  for (const name of ['node', 'nft', 'tc', 'ss']) {
    const [path] = locateTool([name])
    copy(path, `/usr/local/bin/${name}`)
    for (const [library] of sh('ldd', path).matchAll(/\/\S+/g)) copy(library)
  }
  copy(locateTool(['busybox'])[0], '/bin/busybox')
  writeFileSync(join(tree, 'bin/ldd'), '#!/bin/sh\nLD_TRACE_LOADED_OBJECTS=1 "$1"\n', {
    mode: 0o755,
  })
  for (const applet of sh('busybox', '--list').split('\n')) {
    if (!existsSync(join(tree, 'bin', applet))) symlinkSync('busybox', join(tree, 'bin', applet))
  }
  sh('mkdir', '-m', '1777', join(tree, 'tmp'))
  sh('tar', '-C', tree, '-cf', `${tree}.tar`, '.')
  sh('docker', 'import', '--change', 'ENV PATH=/usr/local/bin:/bin', `${tree}.tar`, BASE_IMAGE)
}

/** A new Swarm member makes its own networks a little later, which tests would take for leftovers. */
async function swarmNetworksMade(...host) {
  const untilMs = Date.now() + 120_000
  for (;;) {
    const names = sh('docker', ...host, 'network', 'ls', '--format', '{{.Name}}').split('\n')
    if (names.includes('ingress') && names.includes('docker_gwbridge')) return
    if (Date.now() > untilMs) throw new Error(`Swarm did not make its networks: there are ${names}`)
    await sleep(200)
  }
}

async function startPrivateEngines(undo) {
  const root = mkdtempSync(join(tmpdir(), 'tc-'))
  undo.push(() => {
    const mounts = readFileSync('/proc/mounts', 'utf8')
      .split('\n')
      .map((line) => line.split(' ')[1])
    for (const mount of mounts.filter((path) => path?.startsWith(`${root}/`)).reverse())
      sh('umount', mount)
    rmSync(root, { recursive: true })
  })
  const names = ['a', 'b'].map((letter) => `tc${process.pid}${letter}`)
  for (const name of names) {
    sh('ip', 'netns', 'add', name)
    undo.push(() => sh('ip', 'netns', 'delete', name))
  }
  sh(
    'ip',
    '-n',
    names[0],
    'link',
    'add',
    'wire',
    'type',
    'veth',
    'peer',
    'name',
    'wire',
    'netns',
    names[1],
  )
  names.forEach((name, at) => {
    sh('ip', '-n', name, 'address', 'add', `192.168.77.${at + 1}/24`, 'dev', 'wire')
    for (const device of ['lo', 'wire']) sh('ip', '-n', name, 'link', 'set', device, 'up')
  })

  const [manager, worker] = await Promise.all(names.map((name) => startEngine(root, name, undo)))
  Object.assign(process.env, {
    DOCKER_HOST: manager,
    TURNCOAT_BASE_IMAGE: BASE_IMAGE,
    TURNCOAT_SWARM_HOSTS: worker,
  })
  importBaseImage(root)
  sh('docker', 'swarm', 'init', '--advertise-addr', '192.168.77.1')
  const token = sh('docker', 'swarm', 'join-token', '--quiet', 'worker')
  sh('docker', '--host', worker, 'swarm', 'join', '--token', token, '192.168.77.1:2377')
  for (const host of [manager, worker]) await swarmNetworksMade('--host', host)
}

export default async function setUp() {
  const undo = []
  const tearDown = async () => {
    for (const step of undo.reverse()) await step()
  }
  if (answers()) {
    if (sh('docker', 'info', '--format', '{{.Swarm.LocalNodeState}}') === 'inactive') {
      sh('docker', 'swarm', 'init', '--advertise-addr', '127.0.0.1', '--listen-addr', '127.0.0.1')
      undo.push(() => sh('docker', 'swarm', 'leave', '--force'))
      await swarmNetworksMade()
    }
    return tearDown
  }
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    throw new Error('no Docker engine answers, and only root on Linux can start a private one')
  }
  try {
    await startPrivateEngines(undo)
  } catch (error) {
    await tearDown()
    throw error
  }
  return tearDown
}
