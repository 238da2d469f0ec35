import { scaled } from '../support/tools.js'
import { rates } from '../support/twins-search.js'

export const unit = 'on one worker'

export const measure = () => rates(scaled(1000), 1)
