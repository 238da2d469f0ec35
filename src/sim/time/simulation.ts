export { Simulation, StuckError } from '../simulation.js'
