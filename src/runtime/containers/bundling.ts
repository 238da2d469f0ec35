import type { BuildOptions } from 'esbuild'

/** How code is bundled to run on Node: Turncoat's own at the build, and a scenario for an image. */
export const NODE_BUNDLE = {
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // Bundled CommonJS packages ask for the built-in modules of Node by `require`.
  banner: {
    js: "import { createRequire as __require__ } from 'node:module'; const require = __require__(import.meta.filename);",
  },
} as const satisfies BuildOptions
