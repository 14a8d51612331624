// scripts/setup/page.mjs writes this module from page/. As code, the files are found wherever the package is put.

/** The files of the page, by name. */
export const assets: ReadonlyMap<string, { type: string; text: string }>
