export type { Swap } from '../owner/stand-in.js'
