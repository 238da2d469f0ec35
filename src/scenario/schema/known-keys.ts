export { checkKeys, keysOf } from '../../base/text.js'
