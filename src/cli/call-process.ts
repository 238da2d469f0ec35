import { serveCalls } from '../members/program/serve-calls.js'

// The process in which a program's `calls` run, inside that instance's network.

// The input closes when the parent dies. A call may still hold a socket open.
void serveCalls().then(() => process.exit(0))
