import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { chromium } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'

function findChromium() {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'chromium'))
  const found = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path))
  if (!found) throw new Error('put chromium on PATH, or its path in $CHROMIUM')
  return found
}

/**
 * Runs a browser for a file's tests, and returns a function that opens a page offline. A test fails
 * if its page logs an error, opens a dialog or asks for anything.
 */
export function useBrowser() {
  let browser
  beforeAll(async () => {
    const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking']
    browser = await chromium.launch({ executablePath: findChromium(), args })
  })
  afterAll(() => browser?.close())

  return async (path, options = {}) => {
    const context = await browser.newContext({
      offline: true,
      viewport: { width: 1360, height: 900 },
      ...options,
    })
    const page = await context.newPage()
    const url = pathToFileURL(path).href
    const troubles = []
    page.setDefaultTimeout(100_000)
    page.on('pageerror', (error) => troubles.push(error.message))
    page.on('console', (message) => troubles.push(message.text()))
    page.on('dialog', (dialog) => troubles.push(dialog.message()))
    page.on('request', (request) => request.url() !== url && troubles.push(request.url()))
    onTestFinished(async () => {
      await context.close()
      expect(troubles).toEqual([])
    })
    await page.goto(url)
    return { page, troubles, text: (selector) => page.locator(selector).first().textContent() }
  }
}
