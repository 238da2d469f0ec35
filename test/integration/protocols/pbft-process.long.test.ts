import { describe } from 'vitest'
import { testPbftScenarios } from '../../support/pbft-scenarios-suite.js'

describe('PBFT on process', () => testPbftScenarios('process'))
