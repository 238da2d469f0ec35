// Generates the gRPC code from proto/. The output is committed, so that a build needs no protoc.
import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'

const targets = {
  'src/corrupt/gen': ['proto/net/network.proto', 'proto/turncoat/attacker.proto'],
  'src/runtime/gen': ['proto/turncoat/runner.proto'],
}

const opt = [
  'outputServices=grpc-js',
  'importSuffix=.js',
  'esModuleInterop=true',
  'outputJsonMethods=false',
  'outputPartialMethods=false',
  'enumsAsLiterals=true',
  'annotateFilesWithVersion=false',
]

for (const [out, files] of Object.entries(targets)) {
  const paths = files.filter((file) => existsSync(file)).flatMap((file) => ['--path', file])
  if (paths.length === 0) continue
  const plugins = [{ local: 'protoc-gen-ts_proto', out, opt }]
  const template = JSON.stringify({ version: 'v2', clean: true, plugins })
  execFileSync('buf', ['generate', 'proto', '--template', template, ...paths], { stdio: 'inherit' })
}
