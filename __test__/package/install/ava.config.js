// The timeout is for silence, and the install from git compiles without a word.
export default { files: ['__test__/package/install/*.test.js'], timeout: '15m', workerThreads: false }
