import type { BuildOptions } from 'esbuild'

/** How a scenario or an application is bundled for an image. */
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
