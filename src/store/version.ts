/** The package's, which a bundle cannot read from package.json. A test keeps the two equal. */
export const VERSION = '0.1.0'
