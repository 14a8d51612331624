import { open } from 'rockery'

export type User = { born: number }
export const db = await open('./data')
