// Mutation tests of the code that decides verdicts: `npm run test:mutation`. They take too long for CI.
export default {
  mutate: [
    'src/scenario/checks/**/*.ts',
    'src/runtime/runner/evidence.ts',
    'src/faults/{mangler,node-rules,partition,test}.ts',
    'src/explore/shrink.ts',
  ],
  plugins: ['./test/mutation/runner.js'],
  testRunner: 'bundled',
  ignorePatterns: ['/*', '!/src', '!/test', '!/*.js', '!/*.json'],
  disableTypeChecks: false,
  tempDirName: '.turncoat/stryker',
  reporters: ['clear-text', 'progress-append-only', 'html', 'json'],
  htmlReporter: { fileName: '.turncoat/mutation/report.html' },
  jsonReporter: { fileName: '.turncoat/mutation/report.json' },
  clearTextReporter: { reportTests: false, logTests: false },
  timeoutMS: 5000,
  thresholds: { high: 95, low: 90, break: 90 },
}
