import { scaled } from '../support/tools.js'
import { search } from '../support/twins-search.js'

export const unit = 'on one worker'
export const target = 500

export const measure = async () => ({ schedulesPerSecond: await search(scaled(1000), 1) })
