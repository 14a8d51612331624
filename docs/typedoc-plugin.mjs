// Names the site's pages as a reader knows them, and demands a doc comment on every export and each of its members.
import { Application, Converter, ReflectionKind } from 'typedoc'

const OWNERS = ReflectionKind.Module | ReflectionKind.ClassOrInterface

/** @param {Application} app */
export function load(app) {
  app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => {
    for (const entry of project.children) entry.name = entry.name.replace(/^(index$|src)/, project.name)
    for (const page of project.documents) page.name = page.content[0].text.match(/^# (.+)/)?.[1] ?? page.name
  })

  // typedoc's own `notDocumented` also wants a comment on each field of an inline type, such as `{ type: 'put' }`.
  app.on(Application.EVENT_VALIDATE_PROJECT, (project) => {
    for (const member of project.getReflectionsByKind(OWNERS).flatMap((owner) => owner.children ?? [])) {
      const forms = [member, ...member.getAllSignatures()]
      if (!forms.some((form) => form.hasComment()))
        app.logger.warn(`${member.getFriendlyFullName()} has no doc comment`)
    }
  })
}
