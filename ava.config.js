// The slow tests under install/ have a config of their own: `npm run test:install`.
export default {
  files: ['__test__/**/*.test.js', '!__test__/package/install/**'],
  timeout: '5m',
  workerThreads: false,
}
